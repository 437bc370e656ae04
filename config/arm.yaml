# A made-up arm over a floor, beside a crate. For your own: backup-cbf init --urdf FILE
/**:
  ros__parameters:
    rate: 100.0
    system:
      model: arm
    arm:
      urdf: package://backup_cbf_ros/config/examples/arm.urdf
      joints: [pan, shoulder, elbow, wrist_pitch, wrist_roll]  # in the controller's order
      max_acceleration: [4.0, 4.0, 5.0, 8.0, 8.0]  # rad/s^2; or name MoveIt's file as joint_limits
    scene:  # in the root link's frame, m
      floor: 0.0
      boxes:
        crate: [0.1, 0.5, 0.3, 0.3, 0.3, 0.6]  # centre, then full sizes
    filter:
      delay: 0.02  # s from a joint state until the command acts
