# A Segway, from the motor's voltage.
/**:
  ros__parameters:
    rate: 200.0
    definitions:
      slip: "v - 0.195 * omega"
      lever: "7.571 * cos(phi)"
      det: "52.71 * 5.108 - lever**2"
      F: "-2.45 * slip / 0.195 + 7.571 * omega**2 * sin(phi)"
      T: "2.45 * slip + 7.571 * 9.81 * sin(phi)"
    system:
      states: ["p", "v", "phi", "omega"]
      inputs: ["u"]
      dynamics:
        p: "v"
        v: "(5.108 * (F + 12.94 * u) - lever * (T - 2.524 * u)) / det"
        phi: "omega"
        omega: "(52.71 * (T - 2.524 * u) - lever * (F + 12.94 * u)) / det"
      input_min: [-20.0]
      input_max: [20.0]
    safe_set:
      wall: "2 - p"
      forward: "0.3 - phi"
      backward: "0.3 + phi"
