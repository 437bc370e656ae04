/**:
  ros__parameters:
    system:
      model: diff_drive
    robot:
      radius: 0.2
      max_speed: 0.5
      max_turn_rate: 1.5
      braking: 1.0
      turn_braking: 3.0
    geofence:
      keep_in: [-2.0, -2.0, 2.0, -2.0, 2.0, 2.0, -2.0, 2.0]
    guard:
      start_enabled: false
      max_off_time: 30.0
      watch_only: true
    node:
      managed: true
      realtime_priority: 40
