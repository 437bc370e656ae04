# A mecanum base. The figures are an example: put in your own.
/**:
  ros__parameters:
    rate: 40.0  # Hz
    system:
      model: holonomic
    robot:
      footprint: [0.25, 0.2, -0.25, 0.2, -0.25, -0.2, 0.25, -0.2]  # x0, y0, x1, ... m
      max_speed: 1.0  # m/s
      max_lateral_speed: 1.0  # m/s
      max_turn_rate: 2.0  # rad/s
      braking: 1.5  # m/s^2 on each axis, at least
      acceleration: 1.5  # m/s^2 on each axis, at most
      turn_braking: 4.0  # rad/s^2, at least
      turn_acceleration: 4.0  # rad/s^2, at most
      lag: 0.1  # s, at most
      margin: 0.02  # m, kept clear at any speed
      speed_margin: 0.015  # m more for each m/s, to absorb errors in these figures
      sidestep: 0.4  # m by which it may shift the course to pass something; 0 for never
      keep_curvature: false  # true only slows down and never steers, for a path follower
    scan:
      # x, y, z, roll, pitch, yaw; remove it to use /tf_static
      mount: [0.0, 0.0, 0.2, 0.0, 0.0, 0.0]
      timeout: 0.5  # s; an older scan brakes the robot
    tracking:
      enabled: true  # be at rest before anything that moves can reach the robot
    filter:
      delay: 0.05  # s, from odometry being measured until the motors get the command
