# An F1TENTH car, with the base frame on the rear axle. It takes and gives Twist. Where
# ackermann_msgs is installed, set command.in_type and command.out_type to
# ackermann_msgs/msg/AckermannDriveStamped: it can then steer while it brakes.
/**:
  ros__parameters:
    rate: 40.0  # Hz
    system:
      model: ackermann
    robot:
      footprint: [0.455, 0.155, -0.125, 0.155, -0.125, -0.155, 0.455, -0.155]  # x0, y0, x1, ... m
      wheelbase: 0.33  # m
      max_speed: 3.0  # m/s; the car can do more
      max_reverse_speed: 1.0  # m/s
      max_steering: 0.4189  # rad
      steering_rate: 3.2  # rad/s
      braking: 2.5  # m/s^2, at least
      acceleration: 9.51  # m/s^2, at most
      lag: 0.1  # s, at most
      reverse_lag: 1.1  # s; the F1TENTH gym slows this gently in reverse
      grip: 5.0  # m/s^2 sideways, at least
      margin: 0.02  # m, kept clear at any speed
      speed_margin: 0.015  # m more for each m/s, to absorb errors in these figures
      sidestep: 0.3  # m by which it may shift the course to pass something; 0 for never
      keep_curvature: false  # true only slows down and never steers, for a path follower
    scan:
      # x, y, z, roll, pitch, yaw; remove it to use /tf_static
      mount: [0.27, 0.0, 0.11, 0.0, 0.0, 0.0]
      timeout: 0.5  # s; an older scan brakes the robot
    tracking:
      enabled: true  # be at rest before anything that moves can reach the robot
    filter:
      delay: 0.05  # s, from odometry being measured until the motors get the command
