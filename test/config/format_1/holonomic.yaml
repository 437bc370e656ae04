# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    system:
      model: holonomic
    robot:
      footprint: [0.3, 0.2, -0.3, 0.2, -0.3, -0.2, 0.3, -0.2]
      margin: 0.04
      reserve: 0.02
      max_speed: 1.0
      max_reverse_speed: 0.5
      max_lateral_speed: 0.6
      max_turn_rate: 1.5
      braking: 1.2
      acceleration: 1.4
      turn_braking: 3.0
      turn_acceleration: 3.5
      lag: 0.12
      backups: ["straight", "arc", "left", "right"]
      keep_curvature: true
      deadband: [0.01, 0.01, 0.02]
    geofence:
      keep_in: [-5.0, -5.0, 5.0, -5.0, 5.0, 5.0, -5.0, 5.0]
      keep_out:
        stairs:
          polygon: [2.0, 2.0, 3.0, 2.0, 3.0, 3.0]
        pillar:
          circle: [-2.0, 2.0, 0.4]
    scan:
      type: sensor_msgs/msg/LaserScan
      timeout: 0.3
      mount: [0.1, 0.0, 0.2, 0.0, 0.0, 0.0]
      field_of_view: [-2.0, 2.0]
      range: [0.1, 8.0]
      max_gap: 0.1
    sensors:
      rear:
        topic: rear/points
        type: sensor_msgs/msg/PointCloud2
        timeout: 0.4
        mount: [-0.2, 0.0, 0.3, 0.0, 0.0, 3.14]
        field_of_view: [2.0, 4.2]
        range: [0.2, 5.0]
        height: [0.1, 1.0]
        max_gap: 0.2
    obstacles:
      unseen_speed: 0.1
      memory: 1.0
    map:
      topic: keepout
      frame: odom
      unknown_is_occupied: true
