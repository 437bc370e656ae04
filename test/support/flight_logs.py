"""Flights on rotorpy, as the messages that mavros would have carried."""

from collections import deque

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.flight.autopilots import STEP, Drone, LikePx4
from benchmarks.flight.flights import DELAY, NOISE, stick
from support.bags import START, header, make

ODOM, POSE = "/mavros/local_position/odom", "/mavros/local_position/pose"
VELOCITY, COMMANDS = "/mavros/local_position/velocity_local", "/mavros/setpoint_velocity/cmd_vel"
HOVER = (0.0, 0.0, 0.0, 0.0)
_YAWED = Rotation.from_euler("z", 2.0)  # as if the autopilot's nose were not rotorpy's x axis


class Sluggish(LikePx4):
    """Half of PX4's gains or less, and 15 degrees of tilt."""

    gains = np.array([[0.8, 0.8, 1.0], [0.1, 0.1, 0.2], [0.2, 0.2, 0.0]])
    tilt = np.radians(15)


def there_and_back(speed, climb, hold, rest):
    """(seconds, command) of one stop each way, level and vertical."""
    moves = [(hold, stick(30, speed)), (hold, stick(210, speed))]
    moves += [(hold * 0.6, stick(0, 0, way * climb)) for way in (1, -1)]
    return [(1.0, HOVER), *(leg for move in moves for leg in (move, (rest, HOVER)))]


def record(loop, legs, ramp=np.inf, wind=lambda time: np.zeros(3), height=6.0):
    """Rows of the time, the command, and the noisy position, velocity and attitude, at 50 Hz.

    A leg's third entry is what the vehicle obeys in place of the command, as in a manual mode.
    """
    drone, rng, rows = Drone(loop, (0.0, 0.0, height)), np.random.default_rng(0), []
    sent, in_flight = np.zeros(4), deque([np.zeros(4)] * round(DELAY / STEP))
    steps = [leg[1:] for leg in legs for _ in range(round(leg[0] / STEP))]
    for step, (asked, *manual) in enumerate(steps):
        if step % 2 == 0:
            change = asked - sent
            sent = sent + change * min(1.0, 2 * STEP * ramp / (np.linalg.norm(change) + 1e-12))
            state = np.append(drone.state["x"], drone.state["v"]) + NOISE * rng.normal(size=6)
            rows.append([step * STEP, *sent[:3], *state, *(drone.attitude * _YAWED).as_quat()])
        in_flight.append(sent)
        acting = in_flight.popleft()
        drone.step(manual[0] if manual else acting, wind(step * STEP))
    return np.array(rows)


def messages(rows, split=False):
    """(topic, time, message), with the state at 25 Hz as Odometry, or `split` into two topics."""
    entries = []
    for index, (time, *values) in enumerate(rows.tolist()):
        command, position, velocity, attitude = values[:3], values[3:6], values[6:9], values[9:]
        stamp = header(START + time, "map")
        entries.append((COMMANDS, time, _stamped("Twist", stamp, _twist(command))))
        if index % 2:
            continue
        turned = _fields("Quaternion", attitude)
        pose = make("geometry_msgs/Pose", position=_fields("Point", position), orientation=turned)
        if split:
            entries.append((POSE, time + 0.01, _stamped("Pose", stamp, pose)))
            entries.append((VELOCITY, time + 0.011, _stamped("Twist", stamp, _twist(velocity))))
            continue
        body, spread = _twist(Rotation.from_quat(attitude).inv().apply(velocity)), np.zeros(36)
        odometry = make(
            "nav_msgs/Odometry",
            header=stamp,
            child_frame_id="base_link",
            pose=make("geometry_msgs/PoseWithCovariance", pose=pose, covariance=spread),
            twist=make("geometry_msgs/TwistWithCovariance", twist=body, covariance=spread),
        )
        entries.append((ODOM, time + 0.01, odometry))
    return entries


def _fields(kind, values):
    return make(f"geometry_msgs/{kind}", **dict(zip("xyzw", values, strict=False)))


def _twist(linear):
    linear, angular = (_fields("Vector3", each) for each in (linear, [0.0] * 3))
    return make("geometry_msgs/Twist", linear=linear, angular=angular)


def _stamped(kind, stamp, content):
    return make(f"geometry_msgs/{kind}Stamped", header=stamp, **{kind.lower(): content})
