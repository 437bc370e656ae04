"""A sonar, polygons, a costmap and a lidar, switched and tuned in closed loop through the node."""

import math

import geometry_msgs.msg as geometry
import pytest
from sensor_msgs.msg import Range

from support.carts import Cart, ping
from support.graph import WARN
from support.interfaces import provide
from support.lockstep import Lockstep
from support.ros_messages import odometry, scan_of_wall, stamp, twist

PERIOD, RADIUS, TOP_SPEED = 0.05, 0.175, 0.46
HAS_IDS = hasattr(geometry, "PolygonInstanceStamped")  # not in early releases of Humble
POLYGON = "PolygonInstanceStamped" if HAS_IDS else "PolygonStamped"
NOWHERE = 1000.0


class Course:
    """config/turtlebot4.yaml on open ground. `walls` has the x of what only one topic shows."""

    def __init__(self, graph, environment):
        from nav2_msgs.msg import Costmap

        self.graph, self._costmap = graph, Costmap
        keys = {
            "sonar.type": "sensor_msgs/msg/Range",
            "sonar.mount": [RADIUS, 0.0, 0.1, 0.0, 0.0, 0.0],
            "pallet.type": "geometry_msgs/msg/PolygonStamped",
            "people.type": f"geometry_msgs/msg/{POLYGON}",
            "costs.type": "nav2_msgs/msg/Costmap",
            "spare.enabled": False,  # nothing ever publishes it
        }
        robot = {"config": "turtlebot4", "use_sim_time": True, "robot.keep_curvature": True}
        graph.start(robot | {f"sensors.{k}": v for k, v in keys.items()}, environment=environment)
        self.sim = Lockstep(graph, graph.record(geometry.Twist, "cmd_out"), PERIOD)
        self.cart, self.walls, self.silent = Cart(PERIOD, 0.9, late=2), {}, set()
        self.sim.connect({topic: type(each) for topic, each in self._inputs(0.0).items()})

    def drive(self, seconds):
        """The speeds that the node sent, to a driver who asks for the top speed."""
        sent = []
        for _ in range(round(seconds / PERIOD)):
            sent.append(self.sim.step(self._inputs).linear.x)
            self.cart.step(sent[-1])
        return sent

    def gap_after_approach(self, topic):
        self.walls = {topic: self.cart.x + RADIUS + 0.6}
        self.drive(3.0)  # unguarded, that is over 1.2 m
        return self.walls.pop(topic) - RADIUS - self.cart.x

    def set(self, name, value):
        result = self.graph.set(name, value)
        assert result.successful, result.reason

    def _inputs(self, now):
        x, wall = self.cart.x, lambda topic: self.walls.get(topic, NOWHERE)
        sonar = Range(field_of_view=0.5, min_range=0.02, max_range=3.0)
        sonar.range = ping(wall("sonar") - x - RADIUS)
        pallet = geometry.PolygonStamped(polygon=square(wall("pallet") - x))
        people = getattr(geometry, POLYGON)()
        (people.polygon if HAS_IDS else people).polygon = square(wall("people"))
        costs = self._costmap(data=([0] * 29 + [254 if "costs" in self.walls else 0]) * 10)
        costs.metadata.size_x, costs.metadata.size_y, costs.metadata.resolution = 30, 10, 0.1
        corner = costs.metadata.origin.position
        corner.x, corner.y = self.walls.get("costs", x + 2.0) - 2.9, -0.5
        sent = {"sonar": sonar, "pallet": pallet, "people": people, "costs": costs}
        for topic, message in sent.items():
            message.header.stamp = stamp(now)
            message.header.frame_id = {"sonar": "sonar", "pallet": "base_link"}.get(topic, "odom")
        sent["scan"] = scan_of_wall(math.inf, at=now)
        sent |= {"state": odometry(x, v=self.cart.speed, at=now), "cmd_in": twist(TOP_SPEED)}
        return {topic: message for topic, message in sent.items() if topic not in self.silent}


def square(x):
    corners = [(x, -0.5), (x + 1, -0.5), (x + 1, 0.5), (x, 0.5)]
    return geometry.Polygon(points=[geometry.Point32(x=x, y=y) for x, y in corners])


@pytest.fixture(scope="module")
def course(shared_graph, request, tmp_path_factory):
    cache = getattr(request.config, "cache", None)
    folder = cache.mkdir("interfaces") if cache else tmp_path_factory.getbasetemp()
    return Course(shared_graph, provide("nav2_msgs", folder))


def test_a_sonar_stops_the_robot_at_glass_that_it_hits_without(course):
    assert 0.0 < course.gap_after_approach("sonar") < 0.15
    course.set("sensors.sonar.enabled", False)
    assert course.gap_after_approach("sonar") < -0.3
    course.set("sensors.sonar.enabled", True)


@pytest.mark.parametrize("topic", ["pallet", "people", "costs"])
def test_a_polygon_or_a_costmap_stops_the_robot(course, topic):
    assert 0.0 < course.gap_after_approach(topic) < 0.15


def test_the_lidar_is_switched_off_and_on_while_the_robot_drives(course):
    assert course.drive(1.0)[-1] == TOP_SPEED
    course.set("scan.enabled", False)
    course.silent = {"scan"}
    assert set(course.drive(1.0)) == {0.0} and course.cart.speed == 0.0
    report = course.graph.report(WARN, "scan is off", "spare is off")
    assert "stale" not in report.text and "no publisher" not in report.text
    course.set("scan.enabled", True)
    assert set(course.drive(0.3)) == {0.0}
    course.silent = set()
    assert course.drive(1.0)[-1] == TOP_SPEED
    course.set("sensors.sonar.enabled", False)
    course.silent = {"sonar"}
    assert set(course.drive(1.0)) == {TOP_SPEED}
    course.silent = set()
    sent = course.drive(0.2)
    course.set("sensors.sonar.enabled", True)
    assert set(sent + course.drive(0.2)) == {TOP_SPEED}


def test_keys_that_were_unset_are_set_refused_and_unset_again(course):
    graph = course.graph
    assert (graph.get("scan.enabled"), graph.get("sensors.costs.cost_threshold")) == (True, 254)
    course.set("scan.field_of_view", [1, 5])
    assert course.drive(0.2)[-1] == 0.0
    result = graph.set_atomically({"scan.field_of_view": [], "scan.range": [3.0, 1.0]})
    assert not result.successful and "low to high" in result.reason
    assert list(graph.get("scan.field_of_view")) == [1.0, 5.0] and course.drive(0.2)[-1] == 0.0
    course.set("scan.field_of_view", [])
    course.set("scan.timeout", 2)
    course.drive(0.2)
    course.silent = {"scan"}
    assert course.drive(0.8)[-1] == TOP_SPEED
    course.silent = set()
