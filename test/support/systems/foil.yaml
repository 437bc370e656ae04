# A wall 2 cm thick, with safe states behind it. One rollout step covers up to 40 cm.
/**:
  ros__parameters:
    rate: 10.0
    system:
      states: ["s", "v"]
      inputs: ["u"]
      dynamics:
        s: "v"
        v: "u - 0.5 * v"
      input_min: [-2.0]
      input_max: [2.0]
    safe_set:
      foil: "abs(s - 8) - 0.01"
    backup:
      policy:
        u: "-4 * v"
      terminal_set:
        slow: "0.05 - abs(v)"
        room_to_roll: "abs(s - 8) - 0.01 - abs(v) / 4"
      horizon: 3.0
      steps: 30
    filter:
      alpha: 15.0
