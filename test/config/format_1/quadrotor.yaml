# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    system:
      model: quadrotor
    quadrotor:
      mass: 0.55
      arm: 0.18
      inertia: [0.0037, 0.0037, 0.007]
      thrust_coefficient: 5.6e-6
      torque_coefficient: 1.4e-7
      max_rotor_speed: 1400.0
      motor_lag: 0.006
      radius: 0.25
    fence:
      min: [-4.0, -4.0, 0.0]
      max: [4.0, 4.0, 3.0]
      pillars: [2.0, 2.0, 0.3]
