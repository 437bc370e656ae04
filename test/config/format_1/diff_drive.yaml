# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    system:
      model: diff_drive
    robot:
      radius: 0.2
      max_speed: 0.5
      max_turn_rate: 1.5
      braking: 1.0
      turn_braking: 4.0
    scan:
      timeout: 0.5
