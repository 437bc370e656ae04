/**:
  ros__parameters:
    system.model: multirotor
    robot:
      max_speed: 6.0
      max_climb_speed: 2.0
      max_turn_rate: 1.5
      acceleration: 3.5
      climb_acceleration: 2.0
      lag: 0.6
      climb_lag: 0.3
      margin: 0.5
      radius: 0.25
      landing_speed: 0.5
    geofence:
      keep_in: [-10.0, -10.0, 10.0, -10.0, 10.0, 10.0, -10.0, 10.0]
      floor: 1.0
      ceiling: 8.0
    state: {twist_topic: velocity_local, twist_frame: world}
    command: {in_frame: heading, out_frame_id: earth}
