"""Other robots, known by their odometry alone."""

import math

import pytest

from backup_cbf_ros import ConfigError, SafetyFilter, build_surroundings
from support.ground import robot

TUG = {
    "neighbours.tug.radius": 0.4,
    "geofence.keep_in": None,
    "geofence.keep_out.pillar.circle": None,
}


class Alone:
    """A base with no lidar, at rest at the origin and asked to drive."""

    def __init__(self, **keys):
        self.safety = SafetyFilter(robot("diff_drive", TUG | keys))
        self.world = build_surroundings(self.safety)

    def cycle(self, now):
        self.world.add_pose(now, (0, 0, 0), "odom")
        fault = self.world.update(now)
        return fault or self.safety.filter([0.0] * 5, [0.5, 0.0], elapsed=0.1)


def test_one_that_was_never_heard_could_be_anywhere():
    base = Alone()
    assert "neighbour tug never came" in base.cycle(0.0)
    base.world.add_neighbour("tug", 0.1, (math.nan, 0), (0, 0))
    assert "neighbour tug never came" in base.cycle(0.1)
    base.world.add_neighbour("tug", 0.2, (30, 0), (0, 0))
    assert base.cycle(0.2).mode == "pass" and base.world.tracks == []


@pytest.mark.parametrize(("stops_within", "is_held"), [(None, True), (0.5, False)])
def test_a_silent_one_is_wherever_it_could_have_got_to(stops_within, is_held):
    base = Alone(**{"neighbours.tug.stops_within": stops_within})
    base.world.add_neighbour("tug", 0.0, (0, 12), (0, 0))
    assert base.cycle(0.4).mode == "pass" and base.world.warnings == ()
    result = [base.cycle(0.1 * i) for i in range(5, 90)][-1]
    assert (result.command[0] == 0) == is_held
    assert "neighbour tug is silent" in base.world.warnings[0]
    assert ("is silent" in result.reason) == is_held


@pytest.mark.parametrize("overlap", [-0.07, 0.05])
def test_it_can_leave_one_that_is_parked_against_it(overlap):
    base, speeds = Alone(), []
    behind = overlap - 0.4 - base.safety.config.values["robot.radius"]
    for i in range(60):
        base.world.add_neighbour("tug", 0.1 * i, (behind, 0), (0, 0))
        speeds.append(base.cycle(0.1 * i).command[0])
    assert max(speeds[:49]) < 0.03 and 0.05 < speeds[-1] < 0.2
    base.world.add_neighbour("tug", 6.0, (behind, 0), (0.1, 0))
    assert base.cycle(6.0).command[0] < 0.03


def test_a_twist_of_zero_is_not_believed_against_the_poses():
    base = Alone()
    for i in range(10):
        base.world.add_neighbour("tug", 0.1 * i, (3, 3 - 0.1 * i), (0, 0))
        base.cycle(0.1 * i)
    assert base.world.tracks[0].speed_error > 0.9  # it drives at 1 m/s


def test_one_in_a_frame_that_nothing_joins_brakes_the_robot():
    base = Alone()
    base.world.add_neighbour("tug", 0.0, (30, 0), (0, 0), "tug/odom")
    assert "'tug/odom' and the state in 'odom'" in base.cycle(0.0)


def test_a_neighbour_needs_its_radius():
    with pytest.raises(ConfigError, match=r"neighbours\.cart\.radius"):
        Alone(**{"neighbours.cart.topic": "/cart/odom"})
