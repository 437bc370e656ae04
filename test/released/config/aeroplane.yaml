# The paper's aeroplane avoidance. We fly plane a; plane b holds its course. The state is b's
# position (X ahead, Y to the left) and heading, seen from a.
# The model and the policy are the paper's. The numbers and the terminal set are ours.
/**:
  ros__parameters:
    rate: 50.0  # Hz
    constants:
      v_a: 5.0  # our speed; the terminal set holds for v_a >= v_b
      v_b: 5.0
      u_max: 1.0  # rad/s, the backup's turn rate; no more than the input limit
      R: 5.0  # the separation to keep
      cos_tail: 0.99  # b is on our tail within 0.14 rad of dead astern
    definitions:
      distance: "sqrt(X**2 + Y**2)"
    system:
      states: ["X", "Y", "psi"]
      inputs: ["u"]  # our turn rate
      dynamics:
        X: "-v_a + v_b * cos(psi) + u * Y"
        Y: "v_b * sin(psi) - u * X"
        psi: "-u"
      input_min: [-1.0]
      input_max: [1.0]
      ranges:  # where check, plot and compare look
        X: [-6.0, 20.0]
        Y: [-10.0, 10.0]
        psi: [0.0, 6.283185307179586]
      initial_state: [20.0, 2.0, 3.0]
    safe_set:
      separation: "distance - R"
    backup:
      policy:  # turn away from b
        u: "-u_max * sign(Y)"
      terminal_set:
        apart: "distance - R"
        # The rate at which the distance grows. Turning away never lowers it. With b on our tail
        # a sampled policy weaves, so there we count only on cos_tail of our own speed.
        opening: "v_b * (X * cos(psi) + Y * sin(psi)) / distance + v_a * min(-X / distance, cos_tail)"
      horizon: 4.0  # s
      steps: 100
    filter:
      alpha: 2.0  # 1/s
