"""A bag of mavros's topics: level flight east at 4 m/s, facing north, up to the fence."""

import math

import numpy as np
import pytest

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from support.bags import START, header, make, odometry, play, quaternion, twist, write_bag

PAIRED = {"state.twist_topic": "mavros/local_position/velocity_local", "state.twist_frame": "world"}


def messages(time):
    state, stamp = odometry(time, START + time), header(START + time, "base_link")
    pose, body = state.pose.pose, state.twist.twist.linear
    pose.position.x, pose.position.z, pose.orientation = 4 * time, 5.0, quaternion(math.pi / 2)
    body.x, body.y = 0.0, -4.0
    east = make("geometry_msgs/TwistStamped", header=stamp, twist=twist(4.0))
    return {
        "local_position/odom": state,
        "local_position/pose": make("geometry_msgs/PoseStamped", header=state.header, pose=pose),
        "local_position/velocity_local": east,
        "setpoint_velocity/cmd_vel": east,
    }


@pytest.mark.parametrize("overrides", [{}, PAIRED], ids=["odom", "pair"])
def test_it_would_have_braked_for_the_fence(tmp_path, overrides):
    times = np.arange(0, 4.5, 1 / 30)
    entries = [(f"/mavros/{name}", t, each) for t in times for name, each in messages(t).items()]
    config, bag = load_config(find_config("px4"), overrides), write_bag(tmp_path / "bag", entries)
    trace, _ = play(bag, config, cmd_in="/mavros/setpoint_velocity/cmd_vel")
    x, causes = trace["state"][:, 0], np.array(trace.causes)
    assert trace["state"][-1, 2:] == pytest.approx([5, 4, 0, 0])
    assert not any(causes[(x > 0.5) & (x < 8)])
    assert all(causes[x > 13])
    assert "keep_in.edge_2" in causes
