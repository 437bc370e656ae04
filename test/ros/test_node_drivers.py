"""Real drivers' habits and faults, through the node and in closed loop."""

import math
from array import array
from collections import deque

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Motor, Plant
from backup_cbf_ros.sim.ground.world import World
from support.graph import ERROR, WARN, private_graph
from support.lockstep import Lockstep
from support.ros_messages import odometry, stamp, twist

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PERIOD, RADIUS, SPEED, LIDAR_X = 0.05, 0.1, 0.22, -0.032
ROOM = World(room=[(-0.45, -2), (0.6, -2), (0.6, 2), (-0.45, 2)])
CORRIDOR = World(walls=[[-50.0, 0.5, 50.0, 0.5], [-50.0, -0.5, 50.0, -0.5]])


class Burger:
    """A TurtleBot3 in simulated time. One node serves many drives: `restart` winds it back."""

    def __init__(self, graph, parameters, environment, kind=LaserScan, namespace=""):
        from tf2_msgs.msg import TFMessage

        self.graph, self.tree = graph, lambda *links: TFMessage(transforms=list(links))
        given = {"config": "turtlebot3", "use_sim_time": True, "robot.keep_curvature": True}
        remaps = {"__ns": namespace} if namespace else {}
        graph.start(given | parameters, remaps, environment=environment)
        self._prefix = f"{namespace}/"
        self.sim = Lockstep(graph, graph.record(Twist, f"{namespace}/cmd_out"), PERIOD, 1000.0)
        self.sim.connect({f"{namespace}/state": Odometry, f"{namespace}/cmd_in": Twist})
        self._sensor = self.publisher("scan", kind, 10)

    def publisher(self, topic, kind=None, qos=10):
        name = topic if topic.startswith("/") else self._prefix + topic
        publisher = self.graph.node.create_publisher(kind or type(self.tree()), name, qos)
        self.graph.wait_for(publisher.get_subscription_count)
        return publisher

    def restart(self):
        self.sim.jump_to(self.sim.time + 1)
        self.sim.jump_to(1000.0)
        self.plant = Plant((Motor(2.5, 2.5, 0.15), Motor(3.2, 3.2, 0.15)), state=[0.0] * 5)
        self._in_flight, self._rng = deque([(0.0, 0.0)] * 2), np.random.default_rng(0)
        self.path = [0.0]

    def drive(self, speed, seconds, sense):
        """`sense()` gives the sensors' messages, at 10 Hz. The result is the last speed sent."""

        def inputs(now):
            for message in sense() if round(now / PERIOD) % 2 else ():
                message.header.stamp = stamp(now)
                self._sensor.publish(message)
            state = odometry(*self.plant.state, at=now)
            return {f"{self._prefix}state": state, f"{self._prefix}cmd_in": twist(speed)}

        for _ in range(round(seconds / PERIOD)):
            output = self.sim.step(inputs)
            self._in_flight.append((output.linear.x, output.angular.z))
            self.plant.step(self._in_flight.popleft(), PERIOD)
            self.path.append(self.plant.state[0])
        return output.linear.x

    def scan(
        self, world, rewrite=None, frame="laser", x=LIDAR_X, yaw=0.0, limits=(0.12, 3.5), **lidar
    ):
        lidar = Lidar(range_min=0.0, range_max=3.5, **{"noise": 0.005} | lidar)
        seen = lidar.scan(world, self.plant.state, [x, 0, 0, 0, 0, yaw], self._rng)
        message = LaserScan(angle_min=seen.angle_min, angle_increment=seen.angle_increment)
        message.range_min, message.range_max = limits
        message.ranges = array("f", rewrite(seen.ranges) if rewrite else seen.ranges)
        message.header.frame_id = frame
        return [message]


@pytest.fixture(scope="class")
def robots(tmp_path_factory):
    """Holds the graph of a class's tests, and their robot once the first has started it."""
    with private_graph(tmp_path_factory.mktemp("graph")) as graph:
        yield {"graph": graph}


@pytest.fixture
def robot(request, robots, interfaces):
    if "robot" not in robots:
        robots["robot"] = Burger(robots["graph"], *request.cls.setup_for(interfaces("tf2_msgs")))
    robots["robot"].restart()
    return robots["robot"]


def transform(parent, child, x=0.0, yaw=0.0, at=0.0):
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, link.header.stamp, link.transform.translation.x = parent, stamp(at), x
    link.transform.rotation.z, link.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return link


def zero_under(blind):
    return lambda ranges: np.where((ranges < blind) | np.isinf(ranges), 0.0, ranges)


class TestAsShipped:
    setup_for = staticmethod(lambda environment: ({}, environment))

    @pytest.mark.parametrize(
        ("value", "words"),
        [(0.0, "scan.empty_is_free"), (math.inf, "died"), (math.nan, "scan.nan_is_free")],
    )
    def test_a_lidar_that_dies_brakes(self, robot, value, words):
        assert robot.drive(SPEED, 0.6, lambda: robot.scan(ROOM)) == SPEED
        assert robot.drive(SPEED, 2.5, lambda: robot.scan(ROOM, lambda _: [value] * 360)) == 0
        assert max(robot.path) < 0.3  # unguarded, it is past the wall by now
        robot.graph.report(ERROR, words)
        assert robot.drive(SPEED, 0.3, lambda: robot.scan(ROOM)) > 0.1

    def test_a_sector_of_nan_names_its_key(self, robot):
        def sense():
            return robot.scan(CORRIDOR, lambda ranges: np.where(ranges > 1.0, math.nan, ranges))

        assert robot.drive(SPEED, 1.0, sense) == 0
        robot.graph.report(WARN, "no sensor sees", "scan.nan_is_free")

    def test_a_frozen_scan_brakes(self, robot):
        robot.drive(SPEED, 0.5, lambda: robot.scan(ROOM))
        last = robot.scan(ROOM)
        assert robot.drive(SPEED, 3.0, lambda: last) == 0
        assert max(robot.path) < 0.6 - RADIUS - 0.03
        robot.graph.report(ERROR, "scan is frozen")

    def test_a_noise_free_corridor_is_driven(self, robot):
        assert robot.drive(SPEED, 2.5, lambda: robot.scan(CORRIDOR, noise=0.0)) == SPEED
        assert robot.path[-1] > 0.4

    def test_reversing_to_a_wall_that_turns_to_zeros(self, robot):
        robot.drive(-SPEED, 6.0, lambda: robot.scan(ROOM, zero_under(0.16), limits=(0.0, 100.0)))
        assert 0.01 < min(robot.path) + 0.45 - RADIUS < 0.12

    def test_two_lidars_on_one_topic(self, robot):
        def half(frame, x, yaw):
            return robot.scan(ROOM, frame=frame, x=x, yaw=yaw, field_of_view=1.5 * math.pi)

        def both():
            return half("front", 0.03, 0.0) + half("rear", -0.03, math.pi)

        robot.drive(0.0, 0.5, both)
        assert robot.drive(SPEED, 0.5, both) == 0 == max(robot.path)
        robot.graph.report(ERROR, "'front' and 'rear'", "scan.mount")
        mounts = (
            transform("base_link", "front", 0.03),
            transform("base_link", "rear", -0.03, math.pi),
        )
        robot.publisher("/tf_static", qos=LATCHED).publish(robot.tree(*mounts))
        robot.graph.wait_for(lambda: robot.drive(SPEED, 0.1, both) > 0)
        robot.drive(SPEED, 4.0, both)
        assert 0.02 < 0.6 - RADIUS - max(robot.path) < 0.1
        assert robot.drive(-SPEED, 0.5, both) == -SPEED
        assert robot.drive(-SPEED, 0.8, lambda: half("front", 0.03, 0.0)) == 0
        robot.graph.report(ERROR, "scan is stale", "'rear'")


class TestWithKeys:
    """The lidar is at the bumper, and its driver's habits are declared."""

    KEYS = (("scan.nan_is_free", True), ("scan.empty_is_free", True))
    MOUNT = ("scan.mount", [RADIUS, 0.0, 0.0, 0.0, 0.0, 0.0])

    @classmethod
    def setup_for(cls, environment):
        return dict([*cls.KEYS, cls.MOUNT]), environment

    @pytest.mark.parametrize("ranges", [[0.0] * 360, [math.nan] * 360, [0.007] + [math.inf] * 359])
    def test_open_ground_is_crossed(self, robot, ranges):
        reading = robot.scan(World(), lambda _: np.roll(ranges, 180))
        assert robot.drive(SPEED, 1.0, lambda: reading) == SPEED

    def test_a_door_opens_inside_range_min(self, robot):
        def sense(*doors):
            world = World(walls=[[2.0, -3, 2.0, 3], *doors])
            return robot.scan(world, zero_under(0.15), x=RADIUS, limits=(0.15, 3.5))

        robot.drive(SPEED, 4.0, lambda: sense([0.4, -0.5, 0.4, 0.5]))
        assert 0.01 < 0.4 - RADIUS - max(robot.path) < 0.15
        assert robot.drive(SPEED, 1.5, sense) == SPEED and robot.path[-1] > 0.4


def cloud(points, rows=1):
    data = np.asarray(points, dtype="<f4").tobytes()
    fields = [
        PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
        for i, name in enumerate("xyz")
    ]
    message = PointCloud2(height=rows, width=len(points) // rows, fields=fields, point_step=12)
    message.header.frame_id, message.row_step = "camera", len(data) // rows
    message.data = array("B", data)
    return [message]


def wall(x, count=200):
    return np.column_stack([np.full(count, x), np.linspace(-1, 1, count), np.full(count, 0.3)])


class TestNamespacedCameraAndMap:
    """Its mount and its localisation are on /robot1/tf, and another robot's are on /tf."""

    @staticmethod
    def setup_for(environment):
        keys = {
            "config": "diff_drive",
            "rate": 20.0,
            "filter.compile": False,  # these drives are short, and no other test has this filter
            "scan.type": "sensor_msgs/msg/PointCloud2",
            "scan.field_of_view": [-1.5, 1.5],
            "scan.range": [0.0, 4.0],
            "scan.empty_is_free": True,
            "map.topic": "mask",
            "map.occupied_from": 100,
        }
        return keys, environment, PointCloud2, "/robot1"

    @pytest.fixture
    def sense(self, robot, robots):
        if "tf" not in robots:
            grid = OccupancyGrid(data=([0] * 3 + [70] * 6 + [100] * 11) * 20)  # 100 from x = 0.9
            grid.header.frame_id, grid.info.origin.position.y = "map", -1.0
            grid.info.width, grid.info.height, grid.info.resolution = 20, 20, 0.1
            robot.publisher("mask", OccupancyGrid, LATCHED).publish(grid)
            for topic, x in (("tf_static", 0.0), ("/tf_static", -5.0)):
                mount = robot.tree(transform("head", "camera", x))
                robot.publisher(topic, qos=LATCHED).publish(mount)
            robots["tf"] = robot.publisher("tf"), robot.publisher("/tf")

        def sense(clouds, age=-1.0):  # AMCL post-dates
            now = robot.sim.time
            for publisher, x, late in zip(robots["tf"], (0.0, -5.0), (age, -1.0), strict=True):
                links = [transform("map", "floor", x, at=now - late)]
                links += [
                    transform("floor", "odom", at=now),
                    transform("base_link", "head", x, at=now),
                ]
                publisher.publish(robot.tree(*links))
            return clouds

        return sense

    def test_empty_clouds_and_graded_cells_are_crossed_up_to_the_keep_out(self, robot, sense):
        robot.graph.wait_for(lambda: robot.drive(0.1, 0.1, lambda: sense(cloud([]))) > 0)
        robot.drive(0.5, 4.0, lambda: sense(cloud([])))
        assert 0.0 < 0.9 - 0.2 - max(robot.path) < 0.15

    def test_old_localisation_is_stale(self, robot, sense):
        robot.drive(0.0, 0.5, lambda: sense([], age=900.0))
        assert robot.drive(0.5, 1.0, lambda: sense(cloud([]), age=900.0)) == 0
        robot.graph.report(ERROR, "'map' to 'floor' is stale")

    def test_a_frozen_cloud_brakes(self, robot, sense):
        assert robot.drive(0.3, 3.0, lambda: sense(cloud(wall(0.7)))) == 0
        assert 0.05 < max(robot.path) < 0.7 - 0.2 - 0.03
        robot.graph.report(ERROR, "scan is frozen")

    def test_a_cloud_of_1280_by_800(self, robot, sense):
        large = cloud(wall(0.27, 1280 * 800), rows=800)

        def is_held_by_it():
            robot.drive(0.0, 0.1, lambda: sense(large))
            room = float(robot.graph.next(robot.graph.reports).values["h_path"])
            return room == pytest.approx(0.02, abs=0.005)

        robot.graph.wait_for(is_held_by_it)
