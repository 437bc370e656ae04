# An invented warehouse cart, in the form of Nav2's parameter files.
bt_navigator:
  ros__parameters:
    odom_topic: wheels/odom
    default_nav_to_pose_bt_xml: $(find-pkg-share cart)/trees/deliver.xml
controller_server:
  ros__parameters:
    controller_frequency: 30.0
    controller_plugins: ["Aisle"]
    Aisle:
      plugin: "dwb_core::DWBLocalPlanner"
      min_vel_x: 0.0
      max_vel_x: 0.9
      max_vel_y: 0.0
      max_vel_theta: 1.3
      acc_lim_x: 3.5
      decel_lim_x: -1.7
velocity_smoother:
  ros__parameters:
    max_velocity: [0.7, 0.0, 1.1]
    min_velocity: [-0.2, 0.0, -1.1]
    max_accel: [0.6, 0.0, 1.4]
    max_decel: [-0.8, 0.0, -2.2]
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.4, 0.25], [0.4, -0.25], [-0.3, -0.25], [-0.3, 0.25]]"
      robot_radius: 0.1
      footprint_padding: 0.08
      plugins: ["marks", "asleep", "bumpers"]
      filters: ["lanes", "pace"]
      marks:
        observation_sources: nose wiper depth
        nose: {topic: /nose/scan, data_type: LaserScan}
        wiper: {topic: /wiper/scan, marking: false}
        depth: {topic: /depth/points, data_type: PointCloud2, max_obstacle_height: 1.2}
      asleep:
        enabled: false
        observation_sources: old
      unlisted:
        observation_sources: older
      bumpers:
        plugin: "nav2_costmap_2d::RangeSensorLayer"
        topics: ["/ping/left"]
      lanes: {plugin: "nav2_costmap_2d::KeepoutFilter", filter_info_topic: lanes_info}
      pace: {plugin: "nav2_costmap_2d::SpeedFilter", filter_info_topic: /pace_info}
lanes_server:
  ros__parameters: {type: 0, filter_info_topic: lanes_info, mask_topic: lanes_mask}
pace_server:
  ros__parameters: {type: 2, filter_info_topic: pace_info, mask_topic: pace_mask, multiplier: 0.02}
collision_monitor:
  ros__parameters:
    base_frame_id: chassis
    cmd_vel_in_topic: smooth
    cmd_vel_out_topic: wheels/cmd
    enable_stamped_cmd_vel: true
    source_timeout: 3.0
    stop_pub_timeout: 1.5
    polygons: ["Halt", "Ease"]
    Halt: {type: circle, radius: 0.6, action_type: stop}
    Ease: {type: polygon, action_type: approach, footprint_topic: cart/outline}
    observation_sources: ["depth", "nose", "ping"]
    nose: {type: scan, topic: /nose/scan, source_timeout: 0.3, exclusion_zones: ["dock", "mast"]}
    depth: {type: pointcloud, topic: /depth/points, min_height: 0.1, exclusion_zones: ["mast", "arm"]}
    ping: {type: range, topic: ping, enabled: false, source_timeout: 0.0}
    dock: {type: circle, radius: 0.35, frame_id: charger}
    mast: {points: "[[0.4, 0.1], [0.5, 0.0], [0.4, -0.1]]", frame_id: chassis, enabled: true}
    arm: {type: circle, radius: 0.5, enabled: true, min_height: 0.9}
