/**:
  ros__parameters:
    system.model: diff_drive
    robot:
      radius: 0.2
      max_speed: 1.0
      max_turn_rate: 2.0
      braking: 1.0
      turn_braking: 4.0
    scan.mount: [0.0, 0.0, 0.2, 0.0, 0.0, 0.0]
    speed_mask.file: /maps/speed_mask.yaml
