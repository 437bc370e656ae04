# A mass that must stop short of a wall: the paper's motivating example.
# The answer is known: h_path = C - s - max(v, 0)**2 / (2 * u_max).
/**:
  ros__parameters:
    rate: 50.0  # Hz
    constants:
      C: 10.0  # m, where the wall stands
      u_max: 1.0  # m/s^2, the braking; no more than the input limit
      v_stop: 0.05  # m/s, slow enough to count as stopped
    system:
      states: ["s", "v"]
      inputs: ["u"]
      dynamics:
        s: "v"
        v: "u"
      input_min: [-1.0]
      input_max: [1.0]
      ranges:  # where check, plot and compare look
        s: [0.0, 12.0]
        v: [-3.0, 5.0]
      initial_state: [0.0, 0.0]
    safe_set:
      wall: "C - s"
    backup:
      policy:  # brake while moving toward the wall
        u: "where(v > 0, -u_max, 0)"
      terminal_set:
        stopped: "v_stop - v"
        # The last of the braking takes v / u_max seconds, at no more than v_stop.
        short_of_wall: "C - s - v_stop * max(v, 0) / u_max"
      horizon: 6.0  # s, enough to stop from 6 m/s
      steps: 100
    filter:
      alpha: 2.0  # 1/s
