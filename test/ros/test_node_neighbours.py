"""Other robots by their odometry, through a node with no lidar, and how tracks are shown."""

import math
import re
import sys
import time
from collections import deque

import pytest
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from visualization_msgs.msg import Marker, MarkerArray

from backup_cbf_ros.sim.ground.plant import Plant
from support.graph import ERROR, OK, WARN
from support.ground import robot
from support.lockstep import Lockstep
from support.ros_messages import odometry, twist

PERIOD, OURS, THEIRS, SPEED = 0.05, 0.175, 0.3, 0.46
BLIND = {"config": "turtlebot4", "scan.type": "none", "tracking.enabled": False}
PATIENT = {"state.timeout": 5, "command.timeout": 5}


def fleet_of(*names, **keys):
    keys = {"radius": THEIRS, **keys}
    return {f"neighbours.{name}.{key}": value for name in names for key, value in keys.items()}


class Pair:
    """Our robot, `me` in a file that it shares with `tug`, asked for full speed along x."""

    def __init__(self, graph):
        parameters = {**BLIND, **fleet_of("me", "tug"), "use_sim_time": True}
        self.node = graph.start(parameters, {"__ns": "/me", "state": "odom"})
        self.sim = Lockstep(graph, graph.record(Twist, "/me/cmd_out"), PERIOD)
        self.sim.connect({"/me/odom": Odometry, "/me/cmd_in": Twist, "/tug/odom": Odometry})
        self.plant = Plant.from_values(robot("turtlebot4").values, [0.0] * 3)
        self._in_flight = deque([(0.0, 0.0)] * 2)

    def drive(self, seconds, tug):
        """`tug(time)` is its state, or None. Gives our speed and place after each period."""

        def inputs(now):
            sent = {"/me/odom": odometry(*self.plant.state, at=now), "/me/cmd_in": twist(SPEED)}
            return sent | ({"/tug/odom": odometry(*tug(now), at=now)} if tug(now) else {})

        rows = []
        for _ in range(round(seconds / PERIOD)):
            output = self.sim.step(inputs)
            self._in_flight.append((output.linear.x, output.angular.z))
            self.plant.step(self._in_flight.popleft(), PERIOD)
            rows.append((self.sim.time, complex(*self.plant.state[:2]), self.plant.state[3]))
        return rows


def test_a_neighbour_from_before_its_first_word_until_after_its_last(graph):
    pair = Pair(graph)
    assert pair.drive(0.5, lambda now: None)[-1][1] == 0
    graph.report(ERROR, "neighbour tug never came", "/tug/odom")

    def crossing(now):  # at x = 1.7 when an unguarded robot would be
        return 1.7, 0.8 * (now - 4.5), math.pi / 2, 0.8

    rows = pair.drive(9.0, crossing)
    gaps = [abs(place - complex(*crossing(now)[:2])) - OURS - THEIRS for now, place, _ in rows]
    assert min(gaps) > 0
    assert rows[-1][1].real > 2.3 and rows[-1][2] == pytest.approx(SPEED, abs=0.01)
    assert float(graph.report(OK).values["oldest_neighbour_age"]) < 0.2

    assert pair.drive(5.0, lambda now: None)[-1][2] == pytest.approx(0, abs=0.01)
    report = graph.next(graph.reports, lambda each: "neighbour tug is silent" in each.text)
    assert report.level >= WARN and float(report.values["oldest_neighbour_age"]) > 4
    assert pair.drive(1.5, crossing)[-1][2] > 0.4

    (heard,) = graph.node.get_subscriptions_info_by_topic("/tug/odom")
    assert heard.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT  # though ours is reliable
    assert graph.node.count_subscribers("/me/odom") == 1
    assert not any("tf2_msgs" in each.text for each in graph.reports)


def standing(graph, parameters, **options):
    graph.start({**BLIND, **PATIENT, **parameters}, **options)
    graph.stream(Odometry, "state", odometry(), rate=20)
    graph.stream(Twist, "cmd_in", twist(0.1), rate=20)
    return graph.record(Twist, "cmd_out")


def test_a_neighbour_on_another_clock_is_never_fresh(graph):
    outputs = standing(graph, fleet_of("tug", timeout=1.0))
    tug = graph.stream(Odometry, "/tug/odom", odometry(x=50, at=100.0), rate=20)
    report = graph.report(ERROR, "the neighbour tug is stamped", "another clock")
    assert report.values["oldest_neighbour_age"] == "never"
    assert graph.next(outputs) == twist()

    tug.message = lambda: odometry(x=50, at=time.time())
    graph.report(OK)
    tug.message = lambda: odometry(x=50, at=time.time() + 100)
    graph.report(WARN, "neighbour tug is silent", "ahead of this node's clock")
    tug.message = odometry(x=math.nan)
    graph.report(WARN, "neighbour tug is silent", "the neighbour tug is not finite")


def test_a_hundred_neighbours_that_never_came_make_a_short_report(graph):
    standing(graph, fleet_of(*(f"robot{number}" for number in range(100))))
    report = graph.report(ERROR, "never came", "and 97 more", "no publisher on /robot0/odom")
    assert len(report.values) < 20 and len(report.message) < 800


def test_a_neighbour_in_another_frame_is_placed_by_tf(graph, interfaces):
    environment = interfaces("tf2_msgs")
    from tf2_msgs.msg import TFMessage

    standing(graph, fleet_of("tug", timeout=5.0), environment=environment)
    elsewhere = odometry(x=0.5)
    elsewhere.header.frame_id = "tug/odom"
    graph.stream(Odometry, "/tug/odom", elsewhere, rate=20)
    graph.report(ERROR, "neighbour tug is in the frame 'tug/odom'")

    link = TransformStamped(child_frame_id="tug/odom")
    link.header.frame_id, link.transform.translation.x = "odom", 1.5
    graph.stream(TFMessage, "/tf", TFMessage(transforms=[link]), rate=10)
    report = graph.next(graph.reports, lambda each: each.values.get("nearest_track") == "tug")
    assert float(report.values["nearest_track_distance"]) == pytest.approx(2.0 - THEIRS)


def test_tracks_show_on_their_topic_in_rviz_and_in_the_monitor_until_they_are_gone(graph):
    messages = pytest.importorskip("backup_cbf_ros.msg", reason="run the tests with scripts/test")
    standing(graph, fleet_of("tug", "cart", timeout=5.0))
    monitor = graph.start(command=(sys.executable, "-m", "backup_cbf_ros", "monitor"))
    lists = graph.record(messages.TrackArray, "/safety_filter/tracks")
    drawings = graph.record(MarkerArray, "/safety_filter/markers")
    tug = graph.stream(Odometry, "/tug/odom", odometry(2.0, 0.0, math.pi / 2, 0.5), rate=20)
    cart = graph.stream(Odometry, "/cart/odom", odometry(0.0, -2.5), rate=20)

    message = graph.next(lists, lambda each: len(each.tracks) == 2)
    track = next(each for each in message.tracks if each.name == "tug")
    assert message.header.frame_id == "odom" and message.header.stamp.sec > 0
    numbers = track.position.x, track.position.y, track.velocity.x, track.velocity.y, track.radius
    assert numbers == pytest.approx((2.0, 0.0, 0.0, 0.5, THEIRS)) and 0 <= track.age < 5
    line = r"tracks +2, nearest 'tug' at 1.700 m, moving at 0.500 m/s"
    graph.wait_for(lambda: re.search(line, monitor.log), lambda: monitor.log)

    drawn = {(each.ns, each.id): each for each in graph.next(drawings).markers}
    number = next(i for (ns, i), each in drawn.items() if each.text == "tug")
    ring = [math.hypot(p.x - 2.0, p.y) for p in drawn["track_outlines", number].points]
    assert len(ring) > 8 and ring == pytest.approx([THEIRS] * len(ring))
    tail, head = drawn["track_velocities", number].points
    assert (tail.x, tail.y, head.x, head.y) == pytest.approx((2.0, 0.0, 2.0, 0.5))
    assert {each.header.frame_id for each in drawn.values()} == {"odom"}

    tug.message = cart.message = odometry(x=100.0)
    graph.next(lists, lambda each: not each.tracks)

    def on_screen():
        last = {(m.ns, m.id): m.action for each in drawings for m in each.markers}
        return {ns for (ns, _), action in last.items() if action == Marker.ADD}

    graph.wait_for(lambda: not any(ns.startswith("track") for ns in on_screen()), on_screen)
    assert "footprint" in on_screen()
