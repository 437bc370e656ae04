"""A car through the node, by Twist and by AckermannDriveStamped."""

import math
from collections import deque

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.lockstep import Lockstep
from support.ros_messages import odometry, seconds, twist

PERIOD, WHEELBASE, FENCE = 0.025, 0.33, 2.5
CORNERS = [(x, y) for x in (0.455, -0.125) for y in (0.155, -0.155)]
IN_A_YARD = {
    "config": "f1tenth",
    "use_sim_time": True,
    "scan.type": "none",
    "geofence.keep_in": [-FENCE, -FENCE, FENCE, -FENCE, FENCE, FENCE, -FENCE, FENCE],
}


def drive(sim, command, understand, steps=160):
    """The node's messages, and how far out any corner gets. Odometry has no steering angle."""
    plant = Plant((Motor(2.5, 9.51, 0.1), Motor(3.2, 3.2, 0.1)), WHEELBASE, [0.0] * 5)
    in_flight, outputs, farthest = deque([(0.0, 0.0)] * 4), [], 0.0

    def inputs(now):
        x, y, yaw, v, angle = plant.state
        state = odometry(x, y, yaw, v, v * math.tan(angle) / WHEELBASE, at=now)
        return {"state": state, "cmd_in": command}

    for _ in range(steps):
        outputs.append(sim.step(inputs))
        in_flight.append(understand(outputs[-1]))
        acting = in_flight.popleft()
        for _ in range(3):
            plant.step(acting, PERIOD / 3)
            x, y, yaw = plant.state[:3]
            for a, b in CORNERS:
                corner = complex(x, y) + complex(a, b) * complex(math.cos(yaw), math.sin(yaw))
                farthest = max(farthest, abs(corner.real), abs(corner.imag))
    return outputs, farthest


def test_a_car_that_takes_twist(graph):
    graph.start(IN_A_YARD)
    sim = Lockstep(graph, graph.record(Twist, "cmd_out"), PERIOD)
    sim.connect({"state": Odometry, "cmd_in": Twist})

    def understand(message):
        v = message.linear.x
        return v, math.atan(message.angular.z * WHEELBASE / v) if v else 0.0

    outputs, farthest = drive(sim, twist(1.5, 0.3), understand)  # a circle of radius 5 m
    assert twist(1.5, 0.3) in outputs
    assert FENCE - 0.3 < farthest < FENCE

    # A car cannot turn on the spot, so that yaw rate is not one that the filter has checked.
    outputs, _ = drive(sim, twist(0.0, 2.0), understand, steps=30)
    assert outputs[-1] == twist()


def test_a_car_that_takes_ackermann_drive(graph, interfaces):
    environment = interfaces("ackermann_msgs")
    from ackermann_msgs.msg import AckermannDriveStamped as Drive

    kind = "ackermann_msgs/msg/AckermannDriveStamped"
    types = {"command.in_type": kind, "command.out_type": kind}
    graph.start(IN_A_YARD | types, environment=environment)
    sim = Lockstep(graph, graph.record(Drive, "cmd_out"), PERIOD)
    sim.connect({"state": Odometry, "cmd_in": Drive})
    command = Drive()
    command.drive.speed, command.drive.steering_angle, command.drive.acceleration = 1.5, 0.0625, 0.5

    outputs, farthest = drive(sim, command, lambda m: (m.drive.speed, m.drive.steering_angle))
    assert (1.5, 0.0625) in [(each.drive.speed, each.drive.steering_angle) for each in outputs]
    assert FENCE - 0.3 < farthest < FENCE
    assert all(each.drive.acceleration == 0.0 for each in outputs)  # it would soften the braking
    assert seconds(outputs[-1].header.stamp) == pytest.approx(sim.time, abs=1.1 * PERIOD)
