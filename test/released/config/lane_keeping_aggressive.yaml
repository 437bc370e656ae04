# Lane keeping with the paper's aggressive backup: straighten up hard and brake to a stop.
# It gives away almost none of the largest possible set. Gains and input limits are ours.
/**:
  ros__parameters:
    rate: 50.0  # Hz
    constants:
      Y_max: 1.8  # m, half the lane
      v_des: 0.0  # m/s; the terminal set below holds only for 0
      k_v: 5.0  # 1/s
      v_stop: 0.5  # m/s; k_v * v_stop must be within the braking limit
      # LQR on (Y, psi) at 5 m/s, with Q = diag(1, 90) and R = 1.
      k_Y: 1.0
      k_psi: 10.0
    definitions:
      # The most that the car still travels once the braking is no longer saturated.
      roll: "abs(v) / k_v"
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
      terminal_set:  # a stopped car cannot reach the centre, so anywhere in the lane will do
        stopped: "1 - (v / v_stop)**2"
        stops_short_of_left: "Y_max - Y - roll"
        stops_short_of_right: "Y_max + Y - roll"
        straight: "1 - (3 * psi / pi)**2"
      horizon: 4.0  # s, enough to stop from 12 m/s
      steps: 100
    filter:
      alpha: 2.0  # 1/s
