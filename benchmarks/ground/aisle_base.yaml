# A heavy base that gathers speed more slowly than it brakes, in a fenced aisle with a rack in it.
# It has a 270-degree scanner on each of two opposite corners.
/**:
  ros__parameters:
    rate: 40.0  # Hz
    system:
      model: diff_drive
    robot:
      footprint: [0.4, 0.27, -0.4, 0.27, -0.4, -0.27, 0.4, -0.27]
      max_speed: 1.4
      max_reverse_speed: 0.3
      max_turn_rate: 1.4
      braking: 0.75
      acceleration: 0.55
      turn_braking: 2.0
      lag: 0.15
      margin: 0.1
    scan:
      mount: [0.38, 0.25, 0.18, 0.0, 0.0, 0.785]
    sensors:
      rear:
        topic: scan_rear
        mount: [-0.38, -0.25, 0.18, 0.0, 0.0, -2.356]
    geofence:
      keep_in: [-3.0, -1.1, 12.0, -1.1, 12.0, 1.1, -3.0, 1.1]
      keep_out:
        rack:
          polygon: [5.0, 0.45, 6.5, 0.45, 6.5, 1.1, 5.0, 1.1]
    filter:
      delay: 0.1
