"""A footprint that changes, a dock and speed limits, in closed loop through the node."""

import math

import geometry_msgs.msg as geometry
import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile

from support.carts import Cart
from support.graph import ERROR, WARN
from support.lockstep import Lockstep
from support.ros_messages import odometry, scan_of_wall, stamp, twist

PERIOD, NOSE, TOP_SPEED = 0.05, 0.175, 0.46
DOCK = "exclusion_zones.dock"


class Aisle:
    """config/turtlebot4.yaml, driven at whatever stands at the x of `walls`."""

    def __init__(self, graph, keys, **options):
        robot = {"config": "turtlebot4", "use_sim_time": True, "robot.keep_curvature": True}
        scan = {"scan.mount": [0.0] * 6, "scan.check_repeats": False}
        graph.start(robot | scan | keys, **options)
        self.graph, self.sim = (
            graph,
            Lockstep(graph, graph.record(geometry.Twist, "cmd_out"), PERIOD),
        )
        self.cart, self.walls, self.asked = Cart(PERIOD, 0.9, late=2), [], TOP_SPEED
        self.sim.connect({topic: type(each) for topic, each in self._inputs(0.0).items()})

    def drive(self, seconds, each_period=lambda: None):
        """The x and the speed after each period."""
        rows = []
        for _ in range(round(seconds / PERIOD)):
            each_period()
            self.cart.step(self.sim.step(self._inputs).linear.x)
            rows.append((self.cart.x, self.cart.speed))
        return np.array(rows).T

    def publisher(self, kind, topic, qos=1):
        publisher = self.graph.node.create_publisher(kind, topic, qos)
        self.graph.wait_for(publisher.get_subscription_count)
        return publisher

    def set(self, name, value):
        result = self.graph.set(name, value)
        assert result.successful, result.reason

    def _inputs(self, now):
        x = self.cart.x
        scan = scan_of_wall(min(self.walls, default=math.inf) - x, at=now)
        scan.ranges = [r if abs(i - 180) < 25 else math.inf for i, r in enumerate(scan.ranges)]
        state = odometry(x, v=self.cart.speed, at=now)
        return {"scan": scan, "state": state, "cmd_in": twist(self.asked)}


def outline(front, x=0.0):
    corners = [(front, NOSE), (-NOSE, NOSE), (-NOSE, -NOSE), (front, -NOSE)]
    return geometry.Polygon(points=[geometry.Point32(x=x + a, y=b) for a, b in corners])


@pytest.mark.parametrize("as_nav2_republishes", [False, True])
def test_a_load_of_half_a_metre_stops_the_robot_that_much_sooner(graph, as_nav2_republishes):
    aisle = Aisle(graph, {"robot.footprint_topic": "footprint"})
    kind = geometry.PolygonStamped if as_nav2_republishes else geometry.Polygon
    publisher, gaps = aisle.publisher(kind, "footprint"), []

    def publish(front):
        message = outline(front)
        if as_nav2_republishes:
            message = geometry.PolygonStamped(polygon=outline(front, aisle.cart.x))
            message.header.stamp, message.header.frame_id = stamp(aisle.sim.time), "odom"
        publisher.publish(message)

    for front in (NOSE, NOSE + 0.5):
        aisle.walls = [aisle.cart.x + 1.6]
        aisle.drive(5.0, lambda front=front: publish(front))
        gaps.append(aisle.walls[0] - aisle.cart.x)
    assert gaps[0] > NOSE and gaps[1] - gaps[0] == pytest.approx(0.5, abs=0.02)

    publisher.publish(kind())
    aisle.drive(0.5)
    graph.report(WARN, "footprint was refused")
    assert aisle.drive(1.0, lambda: publish(NOSE + 0.8))[1].max() < 0.005
    graph.report(ERROR, "no safe backup")
    aisle.asked = -TOP_SPEED
    assert aisle.drive(5.0)[1][-1] == -TOP_SPEED  # it may back off


def test_it_docks_at_a_creep_and_still_stops_for_what_is_on_the_way(graph):
    zone = {"polygon": [1.9, -0.4, 2.3, -0.4, 2.3, 0.4, 1.9, 0.4], "frame": "odom"}
    zone |= {"max_speed": 0.05, "enabled": False}
    aisle = Aisle(graph, {f"{DOCK}.{key}": value for key, value in zone.items()})
    aisle.walls = [2.0]
    aisle.set(f"{DOCK}.enabled", True)
    aisle.walls.append(1.0)
    assert 0.0 < 1.0 - NOSE - aisle.drive(4.0)[0].max() < 0.1
    aisle.walls.pop()
    aisle.set(f"{DOCK}.enabled", False)
    assert 0.02 < 2.0 - NOSE - aisle.drive(5.0)[0].max() < 0.1  # without the zone, it never docks

    aisle.asked = -0.3
    aisle.drive(2.5)
    aisle.set(f"{DOCK}.enabled", True)
    aisle.asked, rows = TOP_SPEED, []
    while aisle.cart.x + NOSE < 2.0 and len(rows) < 200:
        rows.append(aisle.drive(PERIOD)[:, 0])
    x, speeds = np.array(rows).T
    assert x[-1] + NOSE >= 2.0 and speeds.max() > 0.35
    assert speeds[x + NOSE > 1.9] == pytest.approx(0.05, abs=0.003)


def test_a_zone_and_a_mask_are_entered_at_their_limits(graph):
    zone = {"speed_zones.door.circle": [1.5, 0.0, 0.2], "speed_zones.door.max_speed": 0.2}
    aisle = Aisle(graph, zone | {"speed_mask.topic": "speed_filter_mask"})
    assert not aisle.drive(0.5)[1].any()
    graph.report(ERROR, "speed_mask")

    mask = OccupancyGrid(data=([0] * 30 + [75] * 3 + [0] * 7) * 20)
    mask.header.frame_id, mask.info.width, mask.info.height = "odom", 40, 20
    mask.info.resolution, mask.info.origin.position.y = 0.1, -1.0
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    aisle.publisher(OccupancyGrid, "speed_filter_mask", latched).publish(mask)
    x, speeds = aisle.drive(20.0)
    for start, end, limit in ((1.3, 1.7, 0.2), (3.0, 3.3, 0.25 * TOP_SPEED)):
        inside = speeds[(x + NOSE > start) & (x - NOSE < end - 0.01)]
        assert inside == pytest.approx(limit, abs=0.005)
    assert speeds[(x > 2.1) & (x < 2.5)].max() == speeds[-1] == TOP_SPEED

    refused = graph.set("speed_zones.door.circle", [1.5, 0.0, -1.0])
    assert not refused.successful and "positive radius" in refused.reason


def test_a_frame_that_is_given_live_makes_the_node_listen_to_tf(graph, interfaces):
    environment = interfaces("tf2_msgs")
    from tf2_msgs.msg import TFMessage

    aisle = Aisle(graph, {}, environment=environment)
    aisle.drive(0.5)
    assert graph.node.count_subscribers("/tf") == 0
    zone = {"circle": [11.5, 0.0, 0.2], "max_speed": 0.2, "frame": "map"}
    assert graph.set_atomically({f"speed_zones.door.{k}": v for k, v in zone.items()}).successful
    assert aisle.drive(1.0)[1][-1] < 0.005
    publisher = aisle.publisher(TFMessage, "/tf", 10)

    def localise():
        link = geometry.TransformStamped(child_frame_id="odom")
        link.header.stamp, link.header.frame_id = stamp(aisle.sim.time), "map"
        link.transform.translation.x = 10.0
        publisher.publish(TFMessage(transforms=[link]))

    x, speeds = aisle.drive(10.0, localise)
    assert speeds[(x + NOSE > 1.3) & (x - NOSE < 1.69)] == pytest.approx(0.2, abs=0.005)
    assert x[-1] > 2.0 and speeds[-1] == TOP_SPEED
    assert graph.node.count_subscribers("/tf") == 1
