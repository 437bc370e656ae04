# A switching policy that slides along its switch all the way home.
/**:
  ros__parameters:
    rate: 40.0
    system:
      states: ["p", "v"]
      inputs: ["u"]
      dynamics:
        p: "v"
        v: "u"
      input_min: [-2.0]
      input_max: [2.0]
    safe_set:
      left: "2 + p"
      right: "2 - p"
    backup:
      policy:
        u: "-2 * sign(p + v)"
      terminal_set:
        sliding: "0.4 - abs(p + v)"
        centred: "0.6 - abs(p)"
      horizon: 5.0
      steps: 100
    filter:
      alpha: 5.0
