# The robot of the Freiburg building 079 log (Radish data sets), for `backup-cbf replay`.
# Size, speeds and braking are the log's own PARAM lines; the rest is assumed.
/**:
  ros__parameters:
    rate: 10.0  # Hz; odometry comes at about 8
    system:
      model: diff_drive
    robot:
      footprint: [0.235, 0.205, -0.235, 0.205, -0.235, -0.205, 0.235, -0.205]  # m
      max_speed: 0.5  # m/s
      max_turn_rate: 0.78  # rad/s
      braking: 3.0  # m/s^2
      acceleration: 3.0  # m/s^2
      turn_braking: 3.0  # rad/s^2
      lag: 0.1  # s
      margin: 0.02  # m
    scan:
      mount: [-0.04, 0.0, 0.0, 0.0, 0.0, 0.0]
    tracking:
      enabled: true
