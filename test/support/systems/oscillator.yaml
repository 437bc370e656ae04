# Oscillatory: ten samples in each swing, so the peaks fall between the checkpoints.
/**:
  ros__parameters:
    rate: 20.0
    system:
      states: ["p", "v"]
      inputs: ["force"]
      dynamics:
        p: "v"
        v: "-144 * p - 0.2 * v + force"
      input_min: [-60.0]
      input_max: [60.0]
    safe_set:
      travel: "(0.5 - p) * (p + 1.5)"  # lopsided, so that the second peak can be the one that binds
    backup:
      policy:
        force: "-6 * v"
      terminal_set:
        calm: "4 - (160 * p**2 + 6 * p * v + v**2)"
      horizon: 2.0
      steps: 40
    filter:
      alpha: 15.0
