# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    system:
      model: diff_drive
    robot:
      footprint: [0.4, 0.3, -0.4, 0.3, -0.4, -0.3, 0.4, -0.3]
      max_speed: 1.5
      max_turn_rate: 2.0
      braking: 2.0
      turn_braking: 6.0
      skid_margin: 0.05
    scan:
      timeout: 0.5
