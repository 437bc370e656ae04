/**:
  ros__parameters:
    system.model: diff_drive
    robot:
      radius: 0.2
      max_speed: 1.0
      max_turn_rate: 2.0
      braking: 1.0
      turn_braking: 4.0
    scan:
      type: nav2_msgs/msg/Costmap
      enabled: false
      shows_free_space: false
      cost_threshold: 253
      unknown_is_occupied: true
    sensors:
      sonar:
        type: sensor_msgs/msg/Range
        mount: [0.2, 0.0, 0.1, 0.0, 0.0, 0.0]
        enabled: true
        shows_free_space: true
      pallet:
        type: geometry_msgs/msg/PolygonStamped
      people:
        type: geometry_msgs/msg/PolygonInstanceStamped
      costs:
        type: nav2_msgs/msg/Costmap
        topic: local_costmap/costmap_raw
        cost_threshold: 200
        unknown_is_occupied: false
