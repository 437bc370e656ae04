# The paper's lane keeping with Dubins' car. The backup returns to the centre at cruising speed.
# The model and the safe set are the paper's. It gives no gains or input limits: these are ours.
/**:
  ros__parameters:
    rate: 50.0  # Hz
    constants:
      Y_max: 1.8  # m, half the lane
      v_des: 5.0  # m/s
      k_v: 1.0  # 1/s
      # LQR on (Y, psi) at 5 m/s, with Q = diag(0.25, 0.76) and R = 1.
      k_Y: 0.5
      k_psi: 2.4
    system:
      states: ["Y", "v", "psi"]  # offset to the left, speed, heading
      inputs: ["a", "r"]  # acceleration, yaw rate
      dynamics:
        Y: "v * sin(psi)"
        v: "a"
        psi: "r"
      input_min: [-3.0, -0.5]
      input_max: [3.0, 0.5]
      ranges:  # where check, plot and compare look
        Y: [-1.8, 1.8]
        v: [0.0, 10.0]
        psi: [-1.0471975512, 1.0471975512]
      initial_state: [0.0, 5.0, 0.0]
    safe_set:  # safe where every expression is >= 0
      left_edge: "Y_max - Y"
      right_edge: "Y_max + Y"
      heading_left: "pi / 3 - psi"
      heading_right: "pi / 3 + psi"
    backup:
      policy:  # saturated to the input limits for you
        a: "k_v * (v_des - v)"
        r: "-k_Y * Y - k_psi * psi"
      terminal_set:
        # A Lyapunov function of the steering loop from 4 to 6 m/s. It needs its cross term.
        centred: "0.25 - (Y**2 + 2 * Y * psi + 5 * psi**2)"
        cruising: "1 - (v - v_des)**2"
      horizon: 4.0  # s
      steps: 100
    filter:
      alpha: 2.0  # 1/s
