# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    system:
      model: quadrotor
    quadrotor:
      max_disturbance: 4.0
    fence:
      min: [-4.0, -4.0, 0.0]
      max: [4.0, 4.0, 3.0]
      margin: 0.4
