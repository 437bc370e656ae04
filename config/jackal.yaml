# Clearpath Jackal. Its controller allows 20 m/s^2, which no tyre gives: braking is taken as 2.
# The lidar is an option on this robot, so measure its mount.
/**:
  ros__parameters:
    rate: 40.0  # Hz
    system:
      model: diff_drive
    robot:
      footprint: [0.254, 0.216, -0.254, 0.216, -0.254, -0.216, 0.254, -0.216]  # x0, y0, x1, ... m
      max_speed: 2.0  # m/s
      max_turn_rate: 4.0  # rad/s
      braking: 2.0  # m/s^2, at least
      acceleration: 20.0  # m/s^2, at most
      turn_braking: 25.0  # rad/s^2, at least
      turn_acceleration: 25.0  # rad/s^2, at most
      lag: 0.1  # s, at most
      margin: 0.02  # m, kept clear at any speed
      speed_margin: 0.015  # m more for each m/s, to absorb errors in these figures
      skid_margin: 0.05  # m more for each m/s^2 sideways: a skid-steer slides in turns
      sidestep: 0.45  # m by which it may shift the course to pass something; 0 for never
      keep_curvature: false  # true only slows down and never steers, for a path follower
    scan:
      # x, y, z, roll, pitch, yaw; remove it to use /tf_static
      mount: [0.0, 0.0, 0.3, 0.0, 0.0, 0.0]
      timeout: 0.5  # s; an older scan brakes the robot
    tracking:
      enabled: true  # be at rest before anything that moves can reach the robot
    filter:
      delay: 0.05  # s, from odometry being measured until the motors get the command
