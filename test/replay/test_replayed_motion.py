"""People in a recording's scans, and other robots' odometry in a bag."""

import math

import numpy as np
import pytest

from backup_cbf_ros.replay.records import LogError
from backup_cbf_ros.replay.report import draw, summarise
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.world import World
from support import bags
from support.config_files import write
from support.rooms import configured

BLIND = {"scan.mount": None}
TUG = {"neighbours.tug.radius": 0.3}


def fleet_bag(path, offset=0.0):
    """Ours drives along x on /me/odom. The tug comes toward it, and its clock is `offset` off."""
    entries = []
    for time in bags.TIMES:
        tug = bags.odometry(9.0 - time, bags.START + time + offset)
        tug.pose.pose.orientation = bags.quaternion(math.pi)
        ours = bags.odometry(time, bags.START + time)
        entries += [("/me/odom", time, ours), ("/tug/odom", time + 0.01, tug)]
    return bags.write_bag(path / "fleet", entries)


@pytest.mark.parametrize("shared", [False, True])
def test_a_neighbour_is_fed_from_its_topic(tmp_path, shared):
    config = configured(BLIND, TUG, {"neighbours.me.radius": 0.2} if shared else {})
    topics = {"state": "/me/odom"} if shared else {}
    trace, _ = bags.play(fleet_bag(tmp_path), config, **topics)
    assert set(trace.tracks.names) == {"tug"}
    assert trace.tracks.sightings[-1] == pytest.approx([2.55, 0, -0.5, 0, 0.3], abs=0.06)
    assert "moving" in trace.causes and trace["sent"][-1, 0] < 0.25


def test_a_neighbour_on_another_clock_brakes_the_robot_with_that_reason(tmp_path):
    trace, _ = bags.play(fleet_bag(tmp_path, offset=-500.0), configured(BLIND, TUG))
    assert "the neighbour tug is stamped 500" in trace.reasons[-1] and trace.tracks.names == []


def test_a_neighbour_that_the_bag_lacks_must_be_placed_or_left_out(tmp_path):
    bag, config = fleet_bag(tmp_path), configured(BLIND, {"neighbours.cart.radius": 0.3})
    with pytest.raises(LogError, match="--topic neighbours.cart=none"):
        bags.play(bag, config)
    placed, _ = bags.play(bag, config, **{"neighbours.cart": "/tug/odom"})
    assert set(placed.tracks.names) == {"cart"}
    left_out, _ = bags.play(bag, config, state="/me/odom", **{"neighbours.cart": "none"})
    assert set(left_out.modes) == {"pass"} and left_out.tracks.names == []


def test_a_carmen_log_is_played_without_the_neighbours(tmp_path):
    trace, notes = bags.play(write(tmp_path, bags.carmen_text(), "a.log"), configured(TUG))
    bags.assert_acts_only_near_the_wall(trace)
    assert "neighbours are left out" in notes[0]


def test_a_person_in_the_scans_is_counted_listed_and_drawn(tmp_path):
    def scan(time, stamp):
        message = bags.laser_scan(time, stamp)
        world = World([(2.2, time - 3.5, 0.2)], room=box(0, 0, 10, 10))
        message.ranges = world.ranges(time / 2, np.radians(np.arange(360)), 12).astype(np.float32)
        return message

    bag = bags.write_bag(tmp_path / "drive", bags.drive_messages(scan))
    plain, _ = bags.play(bag, configured())
    trace, _ = bags.play(bag, configured({"tracking.enabled": True}))
    assert plain.header()[-1] == "reason" and "motion" not in summarise(plain)[-1]
    assert trace.header()[: len(plain.header())] == plain.header()

    rows = [dict(zip(trace.header(), row, strict=True)) for row in trace.rows()]
    row = next(row for row in rows if row["time"] == 2.5)
    track = [row[f"track1_{field}"] for field in ("x", "y", "vx", "vy")]
    assert track == pytest.approx([2.2, -1.0, 0.0, 1.0], abs=0.3) and rows[0]["track1_x"] == ""
    share = np.mean([row["tracks"] for row in rows])
    assert share > 0.5 and f"a track in {share:.1%} of cycles; tracks: 1 " in summarise(trace)[-1]
    assert 0 < trace.causes.count("moving") <= trace.yielded < len(trace)
    (dots,) = (line for line in draw(trace, "").axes[-1].lines if line.get_label() == "track")
    assert np.ptp(dots.get_ydata()) > 2
