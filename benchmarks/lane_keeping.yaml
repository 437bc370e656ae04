# The benchmark's problem, for a checkout with no ../shared/cases beside it.
/**:
  ros__parameters:
    rate: 50.0
    constants: {Y_max: 1.8, v_des: 5.0, k_v: 1.0, k_Y: 0.5, k_psi: 2.4}
    system:
      states: ["Y", "v", "psi"]
      inputs: ["a", "r"]
      dynamics: {"Y": "v * sin(psi)", v: "a", psi: "r"}
      input_min: [-3.0, -0.5]
      input_max: [3.0, 0.5]
    safe_set:
      left_edge: "Y_max - Y"
      right_edge: "Y_max + Y"
      heading_left: "pi / 3 - psi"
      heading_right: "pi / 3 + psi"
    backup:
      policy: {a: "k_v * (v_des - v)", r: "-k_Y * Y - k_psi * psi"}
      terminal_set:
        centred: "0.25 - (Y**2 + 2 * Y * psi + 5 * psi**2)"
        cruising: "1 - (v - v_des)**2"
      horizon: 4.0
      steps: 100
    filter: {alpha: 2.0}
