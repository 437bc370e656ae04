# It cannot stop, so inside a fence it must circle.
/**:
  ros__parameters:
    rate: 20.0
    definitions:
      to_mast: "hypot(x - 200, y)"
    system:
      states: ["x", "y", "z", "speed", "climb", "course", "bank"]
      inputs: ["thrust", "load", "roll_rate"]
      dynamics:
        x: "speed * cos(climb) * cos(course)"
        y: "speed * cos(climb) * sin(course)"
        z: "speed * sin(climb)"
        speed: "thrust - 0.004 * speed**2 - 9.81 * sin(climb)"
        climb: "9.81 / speed * (load * cos(bank) - cos(climb))"
        course: "9.81 * load * sin(bank) / (speed * cos(climb))"
        bank: "roll_rate"
      input_min: [0.0, 0.0, -1.0]
      input_max: [5.0, 2.5, 1.0]
      initial_state: [0.0, 0.0, 100.0, 20.0, 0.0, 0.0, 0.0]
    safe_set:
      fence: "500**2 - x**2 - y**2"
      mast: "to_mast - 30"
      floor: "z - 50"
      stall: "speed - 12"
      banked: "0.8**2 - bank**2"
      steep: "0.4**2 - climb**2"
