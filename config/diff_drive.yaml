# The least that guards a differential base: a fence in the odometry frame, and no sensor.
/**:
  ros__parameters:
    system.model: diff_drive
    filter.delay: 0.1  # s, from odometry being measured until the wheels get the command
    robot:
      radius: 0.2  # m
      max_speed: 1.0  # m/s
      max_turn_rate: 2.0  # rad/s
      braking: 1.0  # m/s^2, at least
      turn_braking: 4.0  # rad/s^2, at least
      sidestep: 0.4  # m by which it may shift the course to pass something; 0 for never
    geofence:
      keep_in: [-3.0, -2.0, 3.0, -2.0, 3.0, 2.0, -3.0, 2.0]  # x0, y0, x1, y1, ...
      keep_out.pillar.circle: [1.5, 1.0, 0.3]  # x, y, radius
