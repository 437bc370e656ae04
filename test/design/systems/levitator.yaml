# A ball under a magnet: it hangs at no natural place, and only with a current.
/**:
  ros__parameters:
    rate: 1000.0
    system:
      states: ["gap", "v", "current"]
      inputs: ["volts"]
      dynamics:
        gap: "v"
        v: "9.81 - 0.001 * (current / gap)**2"
        current: "(volts - 10 * current) / 0.1"
      input_min: [0.0]
      input_max: [24.0]
    safe_set:
      magnet: "gap - 0.005"
      dropped: "0.015 - gap"
