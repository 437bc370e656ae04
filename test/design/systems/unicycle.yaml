# It stops wherever it is, and whichever way it points.
/**:
  ros__parameters:
    system:
      states: ["x", "y", "yaw", "v"]
      inputs: ["a", "omega"]
      dynamics: {x: "v * cos(yaw)", y: "v * sin(yaw)", yaw: "omega", v: "a"}
      input_min: [-1.0, -1.0]
      input_max: [1.0, 1.0]
    safe_set:
      post: "(x - 3)**2 + y**2 - 1"
      room: "6 - max(abs(x), abs(y))"
      forward: "v"
