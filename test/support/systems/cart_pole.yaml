# Fourth order, unstable and non-minimum phase: to stop, the cart must first speed up.
/**:
  ros__parameters:
    rate: 50.0
    definitions:  # the Cholesky factor of the LQR's cost
      e1: "5.109 * p + 4.641 * v + 18.563 * theta + 5.935 * omega"
      e2: "2.602 * v + 12.504 * theta + 4.013 * omega"
      e3: "9.321 * theta + 2.814 * omega"
      e4: "0.637 * omega"
    system:
      states: ["p", "v", "theta", "omega"]
      inputs: ["a"]
      dynamics:
        p: "v"
        v: "a"
        theta: "omega"
        omega: "9.81 * sin(theta) - a * cos(theta)"
      input_min: [-10.0]
      input_max: [10.0]
    safe_set:
      track: "1 - p**2"
      lean: "cos(theta) - cos(0.4)"
    backup:
      policy:
        a: "6.616 * p + 9.68 * v + 67.905 * theta + 21.67 * omega"
      terminal_set:
        balanced: "0.25 - e1**2 - e2**2 - e3**2 - e4**2"
      horizon: 4.0
      steps: 100
    filter:
      alpha: 5.0
