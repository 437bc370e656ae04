# Third order: commanded by its jerk, with limits on position and on acceleration.
/**:
  ros__parameters:
    rate: 25.0
    definitions:
      wanted_speed: "clip(-0.6 * z, -1, 1)"
      wanted_acceleration: "clip(2 * (wanted_speed - v), -1.5, 1.5)"
    system:
      states: ["z", "v", "a"]
      inputs: ["jerk"]
      dynamics:
        z: "v"
        v: "a"
        a: "jerk"
      input_min: [-5.0]
      input_max: [5.0]
    safe_set:
      top: "4 - z"
      bottom: "4 + z"
      comfort: "1 - (a / 2)**2"
    backup:
      policy:
        jerk: "5 * (wanted_acceleration - a)"
      terminal_set:
        landed: "0.5 - (2.45 * z + 1.59 * v + 0.24 * a)**2 - (1.48 * v + 0.2 * a)**2 - (0.41 * a)**2"
      horizon: 9.0
      steps: 90
    filter:
      alpha: 4.0
