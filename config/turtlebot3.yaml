# TurtleBot3 Burger. The limits are its published ones: measure the braking on your floor.
/**:
  ros__parameters:
    rate: 20.0  # Hz
    system:
      model: diff_drive
    robot:
      radius: 0.1  # m
      max_speed: 0.22  # m/s
      max_turn_rate: 2.84  # rad/s
      braking: 2.5  # m/s^2, at least
      acceleration: 2.5  # m/s^2, at most
      turn_braking: 3.2  # rad/s^2, at least
      turn_acceleration: 3.2  # rad/s^2, at most
      lag: 0.15  # s, at most
      margin: 0.02  # m, kept clear at any speed
      speed_margin: 0.015  # m more for each m/s, to absorb errors in these figures
      sidestep: 0.2  # m by which it may shift the course to pass something; 0 for never
      keep_curvature: false  # true only slows down and never steers, for a path follower
    scan:
      # x, y, z, roll, pitch, yaw; remove it to use /tf_static
      mount: [-0.032, 0.0, 0.18, 0.0, 0.0, 0.0]
      timeout: 0.5  # s; an older scan brakes the robot
    tracking:
      enabled: true  # be at rest before anything that moves can reach the robot
    filter:
      delay: 0.1  # s, from odometry being measured until the motors get the command
      weights: [1.0, 0.002]  # steering is cheap, so it turns away before it brakes
