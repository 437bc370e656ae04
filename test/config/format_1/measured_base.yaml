# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    system:
      model: diff_drive
      state_error: {x: 0.01, v: 0.02}
    robot:
      radius: 0.3
      max_speed: 1.0
      max_turn_rate: 1.5
      braking: 1.5
      turn_braking: 3.0
      reverse_braking: 1.0
      reverse_lag: 0.2
      turn_lag: 0.15
      grip: 4.0
      sidestep: 0.5
      speed_margin: 0.015
    scan:
      nan_is_free: true
      empty_is_free: true
      check_repeats: false
      reject_strays: false
    sensors:
      rear:
        topic: rear_scan
        nan_is_free: false
        empty_is_free: false
        check_repeats: true
        reject_strays: true
    obstacles:
      transform_timeout: 1.0
    map:
      file: /maps/floor.yaml
      occupied_from: 65
