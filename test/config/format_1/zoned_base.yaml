/**:
  ros__parameters:
    system.model: diff_drive
    robot:
      radius: 0.2
      footprint_topic: local_costmap/published_footprint
      max_speed: 1.0
      max_turn_rate: 2.0
      braking: 1.0
      turn_braking: 4.0
    scan.mount: [0.0, 0.0, 0.2, 0.0, 0.0, 0.0]
    speed_zones:
      canteen: {polygon: [2.0, 0.0, 4.0, 0.0, 4.0, 2.0], max_speed: 0.3, frame: map, enabled: true}
      lift: {circle: [8.0, 1.0, 1.5], max_speed: 0.1}
    speed_mask:
      topic: speed_filter_mask
      frame: map
      base: 0.0
      multiplier: 0.01
      percent: false
    exclusion_zones:
      dock: {circle: [0.0, 0.0, 0.4], frame: dock, max_speed: 0.05, enabled: false}
      load: {polygon: [-0.2, -0.3, -0.6, -0.3, -0.6, 0.3, -0.2, 0.3], sensors: [scan]}
