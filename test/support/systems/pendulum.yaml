# Unstable: an inverted pendulum whose motor can only just lift it at the limit.
/**:
  ros__parameters:
    rate: 100.0
    definitions:
      fall: "omega + 4 * theta"
    system:
      states: ["theta", "omega"]
      inputs: ["torque"]
      dynamics:
        theta: "omega"
        omega: "9.81 * sin(theta) + torque"
      input_min: [-6.0]
      input_max: [6.0]
    safe_set:
      left: "0.5 - theta"
      right: "0.5 + theta"
    backup:
      policy:
        torque: "-9.81 * sin(theta) - 16 * theta - 8 * omega"
      terminal_set:
        upright: "1 - (theta / 0.15)**2 - (fall / 0.4)**2"
      horizon: 2.0
      steps: 60
    filter:
      alpha: 8.0
