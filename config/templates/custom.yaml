# A system of your own. The entries describe a trolley on a rail: replace them with yours.
# docs/own-system.md explains each part.
/**:
  ros__parameters:
    rate: 50.0  # Hz: how often the filter sends a command
    constants:  # numbers for the expressions below
      half_length: 2.0  # m
      drag: 0.2  # 1/s
    system:
      states: ["p", "v"]  # what you measure, in the order of the state's message
      inputs: ["a"]  # what you command, in the order of the command's message
      dynamics:  # each state's time derivative; an input may only be scaled and added
        p: "v"
        v: "a - drag * v"
      input_min: [-2.0]
      input_max: [2.0]
      ranges:  # optional: the values that you expect, for design, check and plot
        v: [-3.0, 3.0]
    safe_set:  # safe where every expression is >= 0
      left_end: "half_length + p"
      right_end: "half_length - p"
    filter:
      delay: 0.0  # s from a measurement until the command acts
    # What the filter falls back on. Once the parts above are yours, let `backup-cbf design`
    # replace this one, or write it by hand.
    backup:
      policy:
        a: "-5 * v"
      terminal_set:
        slow: "0.3**2 - v**2"
        room_on_the_left: "half_length + p - abs(v) / 5"
        room_on_the_right: "half_length - p - abs(v) / 5"
      horizon: 3.0
