"""What judges the filter in the ground benchmarks is held to hand-worked answers."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.drivers import held
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground import everyday, measures, random_drives
from benchmarks.ground.bench import robot_config
from benchmarks.ground.clutter import SECONDS, RandomDrive
from benchmarks.ground.everyday_scenes import door, everyday_scenes, other_scene, post
from benchmarks.ground.measured_scenes import measured_scenes, safe_by_7_cm
from benchmarks.ground.scene import Run

WALL = World(walls=[[3, -50, 3, 50]])


def trip_of(speeds, wanted, sent):
    count = len(sent)
    states = np.zeros((count, 5))
    states[:, 3] = speeds
    commands = [np.broadcast_to(np.array(each, float), (count, 2)) for each in (wanted, sent)]
    return Trip(np.arange(1, count + 1) / 40, states, *commands, np.ones(count))


@pytest.mark.parametrize(
    ("speed", "asked", "sent", "counts"),
    [
        (0.0, 0.0, 1.6, True),
        (0.0, 0.5, -0.2, True),
        (-0.17, -0.17, -1.79, True),
        (0.0, 0.5, 0.5, False),
        (1.0, 0.0, 0.8, False),  # it slows down
        (1.0, -0.5, 0.8, False),
        (1.0, 0.5, -1.5, False),
        (1.0, 0.5, 1.2, True),
    ],
)
def test_a_surplus_is_more_than_was_asked_unless_it_slows_down(speed, asked, sent, counts):
    trip = trip_of(speed, (asked, 0), [(sent, 0)] * 4)
    assert measures.surplus(trip, robot_config("jackal"))[1:].tolist() == [counts] * 3


def test_a_surplus_cannot_hide_in_small_steps():
    speeds = 0.5 + 0.005 * np.arange(40)
    trip = trip_of(speeds, (0, 0), np.column_stack([speeds + 0.01, np.zeros(40)]))
    assert measures.surplus(trip, robot_config("jackal"))[-20:].all()


def test_chatter_and_pulses():
    sent = np.tile([(1.5, 0.1), (0.2, -0.1)], (60, 1))
    trip = trip_of(0.0, sent / 4, sent)
    assert measures.variation_each_second(trip, 1.0) == pytest.approx(40 * 0.2)
    assert measures.variation_ratio(trip) == pytest.approx(4)
    assert measures.largest_pulse(trip) == pytest.approx(1.3)
    assert measures.largest_pulse(trip_of(0.0, (0, 0), [(1, 0), (1, 0), (0, 0), (0, 0)])) == 0


def test_a_swept_scan_is_stamped_at_its_first_beam_and_bent_by_the_motion():
    class Listener(Unguarded):
        def add_scan(self, time, scan):
            self.heard = time, scan, self.time

    guard, conditions = Listener(), Conditions(Lidar(noise=0.0, sweep=0.1), delay=0.0)
    drive(robot_config("jackal"), WALL, (0, 0, 0, 2, 0), held(2, 0), guard, 0.4, conditions)
    stamp, scan, arrival = guard.heard
    beams = np.arange(150, 210)
    ahead = scan.ranges[beams] * np.cos(scan.angle_min + scan.angle_increment * beams)
    assert ahead == pytest.approx(3 - 2 * (stamp + scan.time_increment * beams))
    assert arrival - stamp == pytest.approx(0.15)


def test_strays_are_near():
    scan = Lidar(strays=3, range_min=0).scan(WALL, (0, 0, 0), [0] * 6, np.random.default_rng(0))
    assert (scan.ranges < 1).sum() == (scan.ranges < 2.9).sum() == 3


@pytest.mark.parametrize("seed", range(12))
def test_a_random_drive_starts_clear_and_no_shortcut_changes_a_clearance(seed):
    case = RandomDrive.of(seed)
    world, shape = case.world, Shape.from_values(case.config.values)
    assert world.clearance(shape, case.start)[0] >= 0.08 - 1e-3
    poses = case.unfiltered().states
    singles = [World(posts=each) for each in world.posts]
    singles += [
        World(walls=np.array(e).view(float)) for e in zip(world.starts, world.ends, strict=True)
    ]
    gaps = np.min([each.clearance(shape, poses) for each in singles], axis=0)
    assert world.clearance(shape, poses) == pytest.approx(gaps)


def test_a_seed_gives_the_same_drive_on_a_used_filter():
    RandomDrive.of(14).filtered()
    case = RandomDrive.of(2)
    guard = Filtered(case.config)
    anew = drive(case.config, case.world, case.start, case.driver, guard, SECONDS, case.conditions)
    assert anew.altered.any()
    assert case.filtered().commands == pytest.approx(anew.commands, abs=1e-6)


def test_the_scenes_are_as_they_say():
    scenes = [*everyday_scenes(), *measured_scenes(), *map(other_scene, range(20))]
    assert len(everyday_scenes()) == 36 and len({scene.name for scene in scenes}) == len(scenes)
    for scene in safe_by_7_cm("jackal"):
        assert Run(scene).unfiltered.closest == pytest.approx(0.07, abs=1e-3)
    askew = door("holonomic", 0.12, -0.04, askew=0.2)
    assert Run(askew).unfiltered.closest == pytest.approx(0.08, abs=1e-3)
    assert Run(post("turtlebot4", 0.15)).unfiltered.closest <= 0


def test_a_run_finishes_only_where_it_can_wherever_odometry_puts_it():
    wide = replace(door("jackal", 0.3, 0.0), placement=(30.0, -20.0, math.pi))
    assert Run(wide).misses() == []
    assert Run(replace(wide, limits={"time": 1.0})).misses() == ["time over 1"]
    assert "stuck" in Run(replace(wide, world=WALL)).misses()
    unseen = World(posts=[(2.0, 0.0, 1e-6)])
    assert Run(replace(wide, world=unseen)).misses() == ["contact"]


def test_the_commands_print_and_draw(tmp_path, capsys):
    picture = tmp_path / "door.png"
    assert everyday.main(["--only", "door/jackal/spare-15-off-0", "--picture", str(picture)]) == 0
    assert "of 1 scenes, 1 finish" in capsys.readouterr().out and picture.stat().st_size
    random_drives.main(["--only", "jackal", "--count", "6"])
    assert "| all | 1 | 0 |" in capsys.readouterr().out
