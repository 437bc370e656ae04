# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    system:
      model: ackermann
    robot:
      radius: 0.3
      max_speed: 3.0
      braking: 2.5
      wheelbase: 0.33
      max_steering: 0.4
      steering_rate: 3.0
    command:
      out_type: ackermann_msgs/msg/AckermannDriveStamped
    scan:
      type: sensor_msgs/msg/PointCloud2
      height: [0.05, 0.4]
    map:
      file: /maps/track.yaml
