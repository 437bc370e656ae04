# First order with thermal runaway: past 361 K, which is still safe, no cooling is enough.
/**:
  ros__parameters:
    rate: 2.0
    system:
      states: ["kelvin"]
      inputs: ["heat"]
      dynamics:
        kelvin: "0.5 * exp((kelvin - 350) / 10) - 0.5 + heat"
      input_min: [-1.0]
      input_max: [1.0]
    safe_set:
      hot: "365 - kelvin"
      cold: "kelvin - 340"
    backup:
      policy:
        heat: "0.4 * (350 - kelvin)"
      terminal_set:
        settled: "2 - abs(kelvin - 350)"
      horizon: 40.0
      steps: 40
    filter:
      alpha: 1.0
