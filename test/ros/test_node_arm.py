"""An arm's loop closed through the real node at 250 Hz, with its joints shuffled."""

import signal
import time
from dataclasses import replace

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from support.graph import ERROR, OK

pytest.importorskip("yourdfpy")
pytest.importorskip("mujoco")

from benchmarks.arm.plant import STEP, Judge, Plant
from benchmarks.arm.robots import EXAMPLE, PANDA, UR5

FLOOR = {"scene.floor": 0.0}
_HELD_UP = 0.012  # s


class Rig:
    """MuJoCo behind a controller with no timeout, and a gripper that shares its topic."""

    def __init__(self, graph, robot, overrides, kind=Float64MultiArray):
        stiff = replace(robot, accelerations=[100.0] * len(robot.joints))  # it only follows
        self.robot, self.plant = robot, Plant(stiff, robot.home)
        self.judge, self._heard, self._ahead = Judge(robot, FLOOR, 0.1), 0, 0.0
        values = robot.values(
            {
                **FLOOR,
                "rate": 250.0,
                "filter.delay": 0.004,
                "arm.tracking_tolerance": 1.0,
                **overrides,
            }
        )
        self.node = graph.start({key: v for key, v in values.items() if v is not None})
        self._by_position = kind is JointTrajectory or overrides.get("arm.command") == "position"
        self._graph, self._rng, self._time, self.path = graph, np.random.default_rng(0), None, []
        self.stick = graph.stream(kind, "cmd_in", None, 100.0)
        self.sent = graph.record(kind, "cmd_out", 1)  # a queue would add to the delay
        self.states = graph.stream(JointState, "state", self._measure, 250.0)
        graph.stream(JointState, "state", JointState(name=["other"], position=[0.0]), 20.0)

    def latest(self):
        message = self.sent[-1]
        return np.array(message.points[0].positions if hasattr(message, "points") else message.data)

    def gaps(self):
        return np.array([min(self.judge.gaps(positions)) for positions in self.path])

    def _measure(self):
        """On a busy machine either process may be held up. The arm then waits for it."""
        now = time.monotonic()
        self._time = max(self._time or now, now - _HELD_UP)
        if len(self.sent) > self._heard:
            self._heard, self._ahead = len(self.sent), 0.0
        while self._time < now and self._ahead < _HELD_UP:
            self._time, self._ahead = self._time + STEP, self._ahead + STEP
            if self.sent and self._by_position:
                self.plant.follow_position(self.latest(), 2 * STEP)
            elif self.sent:
                self.plant.follow_velocity(self.latest())
            self.path.append(self.plant.positions)
        joints = [*zip(self.robot.joints, self.plant.positions.tolist(), strict=True), ("tip", 9.0)]
        names, positions = zip(
            *(joints[i] for i in self._rng.permutation(len(joints))), strict=True
        )
        message = JointState(name=names, position=positions, velocity=[np.nan] * len(names))
        message.header.stamp = self._graph.node.get_clock().now().to_msg()
        return message


def array(*values):
    return Float64MultiArray(data=list(map(float, values)))


def test_a_panda_by_velocity_stops_at_the_floor_leaves_and_is_stopped_on_exit(graph):
    rig = Rig(graph, PANDA, {})
    markers = graph.record(MarkerArray, "/safety_filter/markers", 1)
    graph.report(OK, "idle")
    rig.stick.message = array(0, 1.0, 0, 0, 0, 0, 0)
    graph.wait_for(lambda: rig.judge.gaps(rig.plant.positions)[0] < 0.03)
    graph.collect(rig.sent, 250)
    assert rig.gaps().min() > 0
    drawn = [each for each in graph.next(markers).markers if each.ns == "spheres"]
    assert {each.header.frame_id for each in drawn} == {"panda_link0"}
    assert sum(len(each.points) for each in drawn) > 100 > len(drawn)

    rig.stick.message = away = array(0.7, -0.4, 0, 0, 0, 0, 0)
    graph.next(rig.sent, lambda message: message.data == away.data)
    stream = graph.record(Float64MultiArray, "cmd_out")
    graph.next(stream)
    rig.node.send_signal(signal.SIGINT)
    graph.wait_for(lambda: rig.node.poll() is not None and not any(stream[-1].data))
    stop = np.array([message.data for message in stream])
    assert (stop[:, 0] < 0.7).sum() > 15
    assert np.median(np.abs(np.diff(stop[stop[:, 0] < 0.7, 1]))) == pytest.approx(0.9 * 1.875 / 250)
    assert stop[:, 1] == pytest.approx(stop[:, 0] * -4 / 7)


def test_a_ur5_takes_servos_trajectories_and_sends_its_own(graph):
    trajectory = "trajectory_msgs/msg/JointTrajectory"
    types = {"command.in_type": trajectory, "command.out_type": trajectory}
    rig = Rig(graph, UR5, {**types, "arm.command": "position"}, JointTrajectory)
    target = np.add(UR5.home, [0.5, 1.8, 0, 0, 0, 0])
    assert min(rig.judge.gaps(target)) < 0
    points = [JointTrajectoryPoint(positions=each[::-1]) for each in (UR5.home, target.tolist())]
    asked = JointTrajectory(joint_names=UR5.joints[::-1], points=points)
    graph.report(OK, "idle")
    rig.stick.message = asked
    graph.wait_for(lambda: abs(rig.plant.positions[0] - target[0]) < 0.02)
    graph.wait_for(lambda: rig.judge.gaps(rig.plant.positions)[0] < 0.0225)
    message = graph.collect(rig.sent, 250)[-1]
    assert rig.gaps().min() > 0
    assert message.joint_names == UR5.joints
    assert (message.header.stamp.sec, message.points[0].time_from_start.nanosec) == (0, 4_000_000)

    points[-1].time_from_start.sec = 3
    graph.report(ERROR, "planned trajectory")


def test_the_urdf_may_come_on_its_topic_and_the_scene_changes_live(graph):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    description = graph.node.create_publisher(String, "robot_description", latched)
    description.publish(String(data=EXAMPLE.file(EXAMPLE.urdf).read_text()))
    rig = Rig(graph, EXAMPLE, {"arm.urdf": None, "arm.command": "position"})
    graph.report(OK, "idle")
    assert graph.set("scene.spheres.ball", [0.0, 0.45, 0.5, 0.2]).successful
    target = array(1.57, *EXAMPLE.home[1:])
    rig.stick.message = target
    graph.next(graph.reports, lambda report: "near ball" in report.text)
    assert graph.set("scene.spheres.ball", []).successful
    graph.next(rig.sent, lambda message: message.data == target.data)

    assert graph.call(SetBool, "enable", data=False).success
    assert graph.collect(rig.sent, 20)[-1].data == target.data
    assert graph.call(SetBool, "enable", data=True).success
    rig.states.message = JointState(name=EXAMPLE.joints[1:], position=[0.0] * 4)
    graph.report(ERROR, "has no joint 'pan'")
    assert rig.latest() == pytest.approx(target.data)
