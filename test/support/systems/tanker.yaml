# Huge, slow and far from zero: a ship in newtons and map coordinates, sampled every 4 s.
/**:
  ros__parameters:
    rate: 0.25
    definitions:
      offset: "northing - 5400000"
    system:
      states: ["northing", "momentum"]
      inputs: ["thrust"]
      dynamics:
        northing: "momentum / 1e8"
        momentum: "thrust - 2e-12 * momentum * abs(momentum)"
      input_min: [-2000000.0]
      input_max: [3000000.0]
    safe_set:
      quay: "5401000 - northing"
      shoal: "northing - 5399000"
    backup:
      policy:
        thrust: "-6400 * offset - 0.016 * momentum"
      terminal_set:
        anchored: "1e4 - offset**2 - (offset + momentum / 8e5)**2"
      horizon: 1200.0
      steps: 80
    filter:
      alpha: 0.02
