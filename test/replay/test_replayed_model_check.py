"""A recording is compared with the commands in it, which the robot obeyed."""

import pytest

from backup_cbf_ros.sim.ground.plant import Plant
from support import bags
from support.ground import robot
from support.misfits import ORIGIN, truth

FENCE = {"geofence.keep_in": [-3.0, -2.0, 1.0, -2.0, 1.0, 2.0, -3.0, 2.0]}


def recording(values):
    """Twice ahead and once back, through a fence for which the filter would have braked."""
    plant, entries, commands = Plant.from_values(values, ORIGIN), [], [0.0, 0.0]
    for step in range(240):
        time = step / 20
        message = bags.odometry(2 * plant.state[0], bags.START + time)
        message.twist.twist.linear.x = plant.state[3]
        commands.append((0.8, -0.8, 0.8)[step // 80] * (step % 80 < 30))
        entries.append(("/odom", time, message))
        if any(commands[-2:]):  # the source falls silent after one zero
            entries.append(("/cmd_vel", time + 0.001, bags.twist(commands[-1])))
        plant.step((commands[-3], 0.0), 0.05)
    return entries


@pytest.mark.parametrize(
    ("share", "topics", "count"), [(1, {}, 0), (0.5, {}, 1), (0.5, {"cmd_in": "none"}, 0)]
)
def test_only_a_robot_that_brakes_badly_is_reported(tmp_path, share, topics, count):
    config = robot("diff_drive", FENCE | {"robot.acceleration": 1.0})
    bag = bags.write_bag(
        tmp_path / "drive", recording(truth(config.values, {"robot.braking": share}))
    )
    trace, notes = bags.play(bag, config, **topics)
    assert "filter" in trace.modes
    found = [note for note in notes if "was measured" in note]
    assert len(found) == count
    assert all("robot.braking is 1, but 0.5" in note or "but 0.49" in note for note in found)
