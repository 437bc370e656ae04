/**:
  ros__parameters:
    system:
      model: arm
    arm:
      urdf: package://backup_cbf_ros/config/examples/arm.urdf
      srdf: ""
      joint_limits: ""
      joints: [pan, shoulder, elbow, wrist_pitch, wrist_roll]
      max_speed: [1.5]
      max_acceleration: [4.0, 4.0, 5.0, 8.0, 8.0]
      locked:
        grip: 0.02
      command: velocity
      output: position
      margin: 0.015
      joint_margin: 0.03
      overhang: 0.02
      tracking_tolerance: 0.2
      tools:
        cup:
          link: hand
          box: [0.0, 0.0, 0.1, 0.05, 0.05, 0.05]
          sphere: [0.0, 0.0, 0.15, 0.03]
          attached: false
    robot_description: ""
    robot_description_semantic: <robot name="example_arm"/>
    scene:
      floor: -0.1
      boxes:
        crate: [0.1, 0.5, 0.3, 0.3, 0.3, 0.6]
      spheres:
        lamp: [-0.4, 0.0, 0.8, 0.1]
