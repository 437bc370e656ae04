"""rotorpy behind mavros's topics, types, frames and QoS, in closed loop with the real node."""

import math
import signal

import numpy as np
import pytest
from geometry_msgs.msg import Point, PoseStamped, Quaternion, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data as SENSOR_DATA
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from benchmarks.flight.autopilots import STEP, Drone
from benchmarks.flight.scenery import Scenery
from support.graph import ERROR, OK
from support.lockstep import Lockstep
from support.ros_messages import stamp

ODOM, POSE = "/mavros/local_position/odom", "/mavros/local_position/pose"
LOCAL, SETPOINT = "/mavros/local_position/velocity_local", "/mavros/setpoint_velocity/cmd_vel"
PAIRED = {"state.twist_topic": LOCAL, "state.twist_frame": "world"}
# rotorpy holds its yaw at zero. Seen from a frame turned by this, the vehicle faces north-west.
TURNED = Rotation.from_euler("z", 2.0)


def estimate(drone, at):
    """What mavros's local_position plugin publishes, by topic."""
    odometry, attitude = Odometry(child_frame_id="base_link"), TURNED * drone.attitude
    odometry.header.stamp, odometry.header.frame_id = stamp(at), "map"
    position, velocity = (TURNED.apply(drone.state[key]) for key in "xv")
    odometry.pose.pose.position = Point(**dict(zip("xyz", position, strict=True)))
    odometry.pose.pose.orientation = Quaternion(
        **dict(zip("xyzw", attitude.as_quat(), strict=True))
    )
    odometry.twist.twist.linear = command(*attitude.inv().apply(velocity)).twist.linear
    local = command(*velocity, at=at)  # named base_link, though it is east, north and up
    return {
        ODOM: odometry,
        POSE: PoseStamped(header=odometry.header, pose=odometry.pose.pose),
        LOCAL: local,
    }


def command(x, y, z, yaw_rate=0.0, at=0.0):
    message = TwistStamped()
    message.header.stamp, message.header.frame_id = stamp(at), "base_link"
    message.twist.linear, message.twist.angular.z = Vector3(x=x, y=y, z=z), yaw_rate
    return message


def fly(graph, parameters, topics, start, pilot, seconds, scenery=None):
    """Gives the positions in the node's frame, and the node's setpoints."""
    remaps = {"state": topics[0], "cmd_in": "/cmd_vel", "cmd_out": SETPOINT}
    graph.start({"config": "px4", "use_sim_time": True, **parameters}, remaps)
    drone, outputs = (
        Drone("px4", TURNED.inv().apply(start)),
        graph.record(TwistStamped, SETPOINT, SENSOR_DATA),
    )
    kinds = {topic: type(estimate(drone, 0.0)[topic]) for topic in topics} | {
        "/cmd_vel": TwistStamped
    }
    clock = Lockstep(graph, outputs, 0.02, start=100.0)
    clock.connect(kinds | ({"/scan": LaserScan} if scenery else {}), SENSOR_DATA)
    places, in_flight = [], [np.zeros(3)] * 2

    def messages(time):
        found, cycle = {"/cmd_vel": command(*pilot, at=time)}, len(places) // 2
        if cycle % 3 < 2:  # 33 Hz
            found |= {topic: estimate(drone, time)[topic] for topic in topics}
        if scenery and cycle % 5 == 0:
            scan = scenery.scan(drone)
            found["/scan"] = LaserScan(
                angle_min=scan.angle_min, angle_increment=scan.angle_increment, range_min=0.1,
                range_max=scan.range_max, ranges=scan.ranges.tolist(),
            )  # fmt: skip
            found["/scan"].header.stamp = stamp(time)
        return found

    for _ in range(round(seconds / 0.02)):
        sent = clock.step(messages).twist.linear
        in_flight.append(TURNED.inv().apply([sent.x, sent.y, sent.z]))
        acting = in_flight.pop(0)
        for _ in range(round(0.02 / STEP)):
            drone.step(acting, TURNED.inv().apply([5.0, 0.0, 0.0]))
            places.append(TURNED.apply(drone.state["x"]))
    return np.array(places), outputs


@pytest.mark.parametrize(
    ("parameters", "topics"), [({}, [ODOM]), (PAIRED, [POSE, LOCAL])], ids=["odom", "pair"]
)
def test_it_holds_the_fence_in_wind_and_slides_along_it(graph, parameters, topics):
    places, outputs = fly(graph, parameters, topics, (4.0, -15.0, 8.0), (9.5, 2.0, 0.0, 0.3), 8)
    assert 19.2 < places[:, 0].max() < 19.8
    assert np.abs(places[:, 2] - 8).max() < 0.5
    assert outputs[-1].twist.linear.y == pytest.approx(2.0, abs=0.1)
    assert (outputs[-1].twist.angular.z, outputs[-1].header.frame_id) == (0.3, "map")


def test_a_joystick_flies_it_along_its_nose_up_to_a_wall_that_its_lidar_sees(graph):
    parameters = {"command.in_frame": "heading", "scan.mount": [0.0, 0.0, 0.05, 0.0, 0.0, 0.0]}
    wall = Scenery([[7, -30, 0, 8, 30, 20]])
    places, outputs = fly(graph, parameters, [ODOM], (0.0, 0.0, 5.0), (5.0, 0.0, 0.0, 0.0), 7, wall)
    assert 0.5 < wall.clearance(TURNED.inv().apply(places)).min() < 1.3
    fastest = max((each.twist.linear for each in outputs), key=lambda v: math.hypot(v.x, v.y))
    assert math.atan2(fastest.y, fastest.x) == pytest.approx(2.0, abs=0.1)


def test_it_never_falls_silent_draws_its_fence_and_ends_with_zero(graph):
    patient = {"state.timeout": 30.0, "command.timeout": 1.0}
    node = graph.start({"config": "px4", **patient, **PAIRED}, {"state": POSE})
    outputs, drone = graph.record(TwistStamped, "cmd_out"), Drone("px4", (0, 0, 6))
    assert graph.collect(outputs, 5)[-1].twist.linear.x == 0
    graph.stream(PoseStamped, POSE, estimate(drone, 0.0)[POSE], qos=SENSOR_DATA)
    pilot = graph.stream(TwistStamped, "cmd_in", command(1.0, 0.0, 0.0))
    graph.report(ERROR, LOCAL)  # half a state is none
    assert outputs[-1].twist.linear.x == 0
    graph.stream(TwistStamped, LOCAL, estimate(drone, 0.0)[LOCAL], qos=SENSOR_DATA)
    graph.report(OK)
    drawn = {
        each.ns: each
        for each in graph.next(graph.record(MarkerArray, "/safety_filter/markers")).markers
    }
    assert {point.z for point in drawn["keep_in"].points} == {1.0, 15.0}
    assert (drawn["vehicle"].pose.position.z, drawn["vehicle"].header.frame_id) == (6.0, "map")

    pilot.message = None
    graph.report(ERROR, "command is late")
    graph.next(outputs, lambda each: abs(each.twist.linear.x) < 0.01)
    assert len(graph.collect(outputs, 50)) == 50
    pilot.message = command(1.0, 0.0, 0.0)
    graph.next(outputs, lambda each: each.twist.linear.x == 1.0)
    assert node.stop(signal.SIGINT) == 0
    graph.wait_for(lambda: outputs[-1].twist.linear.x == 0)
