"""Four robots, each a namespaced node with a lidar of its own, swap places across a circle."""

import cmath
import math
from array import array
from collections import deque
from itertools import combinations

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from backup_cbf_ros.sim.ground.drivers import goal_seeker
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.world import World
from support.ground import robot
from support.lockstep import Lockstep
from support.ros_messages import odometry, stamp, twist

PERIOD, RADIUS, CIRCLE, ARRIVED, LONGEST = 0.05, 0.175, 3.0, 0.2, 60.0
VALUES, ROOM = robot("turtlebot4").values, box(0, 0, 10, 10)


class Robot:
    def __init__(self, graph, number):
        self.name, bearing = f"/robot{number}", number * math.tau / 4
        graph.start({"config": "turtlebot4", "use_sim_time": True}, {"__ns": self.name})
        self.outputs = graph.record(Twist, f"{self.name}/cmd_out")
        self._goal = -cmath.rect(CIRCLE, bearing)
        self._driver, self._rng = goal_seeker(self._goal, 0.46, 1.9), np.random.default_rng(number)
        self._plant = Plant.from_values(
            VALUES, [-self._goal.real, -self._goal.imag, bearing + math.pi]
        )
        self._in_flight = deque([(0.0, 0.0)] * 2)

    @property
    def place(self):
        return complex(*self._plant.state[:2])

    @property
    def has_arrived(self):
        return abs(self.place - self._goal) < ARRIVED

    def messages(self, now, fleet):
        state = self._plant.state
        command = (0.0, 0.0) if self.has_arrived else self._driver(now, state)
        sent = {"state": odometry(*state, at=now), "cmd_in": twist(*command)}
        if round(now / PERIOD) % 2:
            posts = [(o.place.real, o.place.imag, RADIUS) for o in fleet if o is not self]
            scan = Lidar().scan(World(posts, room=ROOM), state, VALUES["scan.mount"], self._rng)
            sent["scan"] = message = LaserScan(
                angle_min=scan.angle_min,
                angle_max=-scan.angle_min,
                angle_increment=scan.angle_increment,
                range_min=scan.range_min,
                range_max=scan.range_max,
                ranges=array("f", scan.ranges),
            )
            message.header.stamp, message.header.frame_id = stamp(now), "laser"
        return {f"{self.name}/{topic}": message for topic, message in sent.items()}

    def move(self):
        self._in_flight.append((self.outputs[-1].linear.x, self.outputs[-1].angular.z))
        self._plant.step(self._in_flight.popleft(), PERIOD)


def test_four_robots_swap_places_untouched(graph):
    fleet = [Robot(graph, number) for number in range(4)]
    sim = Lockstep(graph, fleet[0].outputs, PERIOD, others=[each.outputs for each in fleet[1:]])
    kinds = {"state": Odometry, "cmd_in": Twist, "scan": LaserScan}
    sim.connect({f"{each.name}/{topic}": kind for each in fleet for topic, kind in kinds.items()})

    gap = math.inf
    while sim.time < LONGEST and not all(each.has_arrived for each in fleet):
        sim.step(lambda now: {t: m for r in fleet for t, m in r.messages(now, fleet).items()})
        for each in fleet:
            each.move()
        gap = min(gap, *(abs(a.place - b.place) - 2 * RADIUS for a, b in combinations(fleet, 2)))

    said = {report.hardware_id: report.message for report in graph.reports}
    assert gap > 0
    assert all(each.has_arrived for each in fleet), ([each.place for each in fleet], said)
