/**:
  ros__parameters:
    system.model: diff_drive
    robot:
      radius: 0.2
      max_speed: 1.0
      max_turn_rate: 2.0
      keep_left: true
      braking: 1.0
      turn_braking: 4.0
    scan.mount: [0.0, 0.0, 0.2, 0.0, 0.0, 0.0]
    tracking:
      enabled: true
      max_speed: 2.5
      max_acceleration: 2.0
      patience: 10.0
      hidden_speed: 1.2
    neighbours.tug:
      topic: /tug/odometry
      radius: 0.5
      timeout: 0.3
      stops_within: 1.0
