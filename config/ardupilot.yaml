# An ArduCopter in guided mode, through mavros. See docs/multirotors.md.
#
#   ros2 launch backup_cbf_ros mavros.launch.py config:=ardupilot
#
# The fence is an example: metres east and north of mavros's local origin, with z up.
/**:
  ros__parameters:
    rate: 50.0  # Hz
    system:
      model: multirotor
    robot:
      max_speed: 5.0  # m/s; no more than WPNAV_SPEED
      max_climb_speed: 1.5  # m/s; no more than WPNAV_SPEED_DN
      # Guided mode ramps each command itself, so stay under its limits, with their defaults:
      acceleration: 2.0  # m/s^2; WPNAV_ACCEL is 2.5
      climb_acceleration: 0.8  # WPNAV_ACCEL_Z is 1.0
      lag: 0.8  # s; `backup-cbf calibrate` measures yours
      climb_lag: 0.4
      margin: 0.3  # m; add the error of the position, which for plain GPS is metres
    geofence:
      keep_in: [-20.0, -20.0, 20.0, -20.0, 20.0, 20.0, -20.0, 20.0]
      floor: 1.0
      ceiling: 15.0
    filter:
      delay: 0.04  # s from a command's leaving until the autopilot has it
    state:
      twist_frame: body  # as in mavros's local_position/odom
      timeout: 0.3  # s
    command:
      in_frame: world  # `heading` for a joystick
      timeout: 0.5  # s
