# Tiny and fast: two micrometres of travel, in metres, at 2 kHz.
/**:
  ros__parameters:
    rate: 2000.0
    system:
      states: ["p", "v"]
      inputs: ["force"]
      dynamics:
        p: "v"
        v: "force / 0.002"
      input_min: [-0.0001]
      input_max: [0.0001]
    safe_set:
      near: "2e-6 - p"
      far: "2e-6 + p"
    backup:
      policy:
        force: "-0.002 * (40000 * p + 400 * v)"
      terminal_set:
        parked: "9e-14 - p**2 - (p + v / 200)**2"
      horizon: 0.05
      steps: 50
    filter:
      alpha: 400.0
