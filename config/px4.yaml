# A PX4 multirotor in offboard mode, through mavros. See docs/multirotors.md.
#
#   ros2 launch backup_cbf_ros mavros.launch.py config:=px4
#
# The fence is an example: metres east and north of mavros's local origin, with z up.
/**:
  ros__parameters:
    rate: 50.0  # Hz
    system:
      model: multirotor
    robot:
      max_speed: 10.0  # m/s; no more than MPC_XY_VEL_MAX
      max_climb_speed: 3.0  # m/s
      acceleration: 4.0  # m/s^2 at which the command may change
      climb_acceleration: 3.0
      lag: 0.8  # s, for PX4's default gains; `backup-cbf calibrate` measures yours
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
