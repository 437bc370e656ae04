# A quadrotor in a hall with two pillars. The backup brakes to a hover, and leans against the wind.
# docs/quadrotor.md says what it withstands.
#
# state:    Float64MultiArray of 16: position (3) and velocity (3) in the world frame with z up,
#           attitude (3) as (qx, qy, qz) / (1 + qw) with qw >= 0, body rates (3), rotor speeds (4)
# commands: Float64MultiArray of 4: the front, left, back and right rotor speeds
# Rotor speeds are fractions of max_rotor_speed. This vehicle hovers at 0.313.
/**:
  ros__parameters:
    rate: 100.0  # Hz; the backup closes the attitude loop, so keep it high
    system:
      model: quadrotor
    quadrotor:  # a Hummingbird's published figures; the radius is ours
      mass: 0.5  # kg
      arm: 0.17  # m
      inertia: [3.65e-3, 3.68e-3, 7.03e-3]  # kg m^2
      thrust_coefficient: 5.57e-6  # N per (rad/s)^2
      torque_coefficient: 1.36e-7  # N m per (rad/s)^2
      max_rotor_speed: 1500.0  # rad/s
      motor_lag: 0.005  # s
      radius: 0.3  # m
    fence:  # m
      min: [-5.0, -5.0, 0.0]
      max: [5.0, 5.0, 4.0]
      pillars: [2.5, 2.5, 0.5, -2.0, 1.5, 0.3]  # x, y and radius of each
    state:
      timeout: 0.05  # s
    command:
      timeout: 0.05  # s; rotor speeds go stale at once
