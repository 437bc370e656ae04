# Frozen: every later release must read this file as it stands.
/**:
  ros__parameters:
    rate: 40.0
    constants:
      wall: 10.0
      k: 2.0
    definitions:
      gap: "wall - s"
      zero: "sin(0) + tan(0) + asin(0) + acos(1) + atan(0) + atan2(0, 1) + tanh(0) + log(exp(0))"
    system:
      states: ["s", "v"]
      inputs: ["u"]
      dynamics:
        s: "v"
        v: "u + zero"
      input_min: [-1.0]
      input_max: [2.0]
      disturbance:
        v: 0.05
      ranges:
        s: [0.0, 10.0]
      initial_state: [1.0, 0.0]
    safe_set:
      ahead: "gap"
      behind: "min(s + 20, max(sqrt(abs(wall))**2, 1)) * -cos(pi)"
    backup:
      policy:
        u: "where(v > 0, -1, -0.1)"
      terminal_set:
        stopped: "0.05 - v"
      policies:
        soft:
          policy:
            u: "clip(-k * v, -0.5, 0.5) * sign(k)"
          terminal_set:
            slow: "0.1 - v / 2"
      horizon: 5.0
      steps: 80
    filter:
      alpha: 3.0
      margin: 0.01
      weights: [2.0]
      delay: 0.05
      solver: osqp
      certify: false
      compile: false
    state:
      type: sensor_msgs/msg/JointState
      fields: ["position[0]", "velocity[0]"]
      timeout: 0.3
    command:
      in_type: geometry_msgs/msg/Accel
      in_fields: ["linear.x"]
      out_type: std_msgs/msg/Float64
      out_fields: ["data"]
      timeout: 0.4
      immediate: true
    diagnostics:
      rate: 2.0
