# Three backup policies, and a post thinner than the distance between two checkpoints.
/**:
  ros__parameters:
    rate: 20.0
    definitions:
      post: "sqrt((east - 6)**2 + (north - 0.01)**2) - 0.05"
      field: "12 - sqrt(east**2 + north**2)"
    system:
      states: ["east", "north", "heading", "v"]
      inputs: ["a", "turn"]
      dynamics:
        east: "v * cos(heading)"
        north: "v * sin(heading)"
        heading: "turn"
        v: "a - 0.5 * v"
      input_min: [-2.0, -1.0]
      input_max: [2.0, 1.0]
    safe_set:
      post: "post"
      field: "field"
    backup:
      policy: {a: "-4 * v", turn: "0"}
      policies:
        left:
          policy: {a: "-4 * v", turn: "clip(v, -1, 1)"}
        right:
          policy: {a: "-4 * v", turn: "-clip(v, -1, 1)"}
      terminal_set:
        slow: "1 - (v / 0.05)**2"
        room_to_roll: "min(post, field) - abs(v) / 4"
      horizon: 3.0
      steps: 50
    filter:
      alpha: 4.0
