"""Whole runs of scans, through the kernels and through their twins."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros.perception import surroundings
from backup_cbf_ros.perception.fan import BeamLayout
from backup_cbf_ros.perception.native import load_kernels
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.people import Person, peopled
from backup_cbf_ros.sim.ground.world import World
from support.rooms import BOX, Robot, scan

KERNELS = load_kernels(True)
pytestmark = pytest.mark.skipif(not KERNELS, reason="there is no C compiler")
KEYS = BOX | {"tracking.enabled": True}
LIDARS = {
    "a full turn": Lidar(beams=1080),
    "swept, with strays": Lidar(beams=541, field_of_view=4.7, sweep=0.05, strays=3, noise=0.02),
    "clockwise, with dropouts": Lidar(beams=360, range_max=3.5),
    "few beams": Lidar(beams=40, field_of_view=2.0),
}


class Counted:
    def __init__(self):
        self.called = set()

    def __getattr__(self, name):
        self.called.add(name)
        return getattr(KERNELS, name)


def check_alike(monkeypatch, readings):
    """Gives the names of the kernels that ran, and the most tracks at any time."""
    runs, counted = [], Counted()
    for kernels in (None, counted):
        monkeypatch.setattr(surroundings, "load_kernels", lambda _, kernels=kernels: kernels)
        robot, run = Robot(KEYS), []
        for time, pose, reading in readings:
            fault = robot.look(reading, time, pose)
            tracks = [(each.position, each.velocity, each.radius) for each in robot.world.tracks]
            run.append((fault, robot.points, robot.frontier, np.array(tracks), robot.upper))
        runs.append(run)
    for (fault, *twin), (native_fault, *native) in zip(*runs, strict=True):
        assert native_fault == fault
        for ours, theirs in zip(native, twin, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9, equal_nan=False)
    return counted.called, max(len(each[3]) for each in runs[0])


@pytest.mark.parametrize("name", LIDARS)
def test_they_agree_among_posts_and_people(monkeypatch, name):
    rng, times, readings = np.random.default_rng(0), np.arange(-1.0, 6.0, 0.05), []
    centres = rng.uniform(1.0, 3.8, 25) * np.exp(1j * rng.uniform(0, math.tau, 25))
    posts = np.column_stack([centres.real, centres.imag, rng.uniform(0.005, 0.1, 25)])
    world = World(posts=posts, room=[(-4, -4), (4, -4), (4, 4), (-4, 4)])
    paths = 1.5 * np.exp(0.7j * times), 0.9 + 0.7 * times + 0.3j, 2j - 0.5 * times
    people = [Person(times, path, has_legs=i != 1) for i, path in enumerate(paths)]

    def pose(time, slip=1.0):
        return 0.4 * math.sin(time), -0.4 * math.cos(time), slip * time

    for time in np.arange(0.0, 4.0, 0.1).tolist():
        poses = [pose(time), pose(time + LIDARS[name].sweep)]
        reading = LIDARS[name].scan(peopled(world, people, time), poses, [0.0] * 6, rng)
        if "clockwise" in name:
            ranges = np.where(rng.random(360) < 0.05, math.nan, reading.ranges[::-1])
            first, step = -reading.angle_min, -reading.angle_increment
            reading = replace(reading, ranges=ranges, angle_min=first, angle_increment=step)
        readings.append((time, pose(time, slip=1.05), reading))
    monkeypatch.setattr("backup_cbf_ros.perception.sensor._CLOCK_SLACK", 1.0)  # the sweep is over
    called, tracks = check_alike(monkeypatch, readings)
    if name != "few beams":
        assert tracks >= 2
        assert called >= {name for name in vars(KERNELS) if not name.startswith("nearest_by")}


def test_they_agree_on_nonsense(monkeypatch):
    rng, readings = np.random.default_rng(1), []
    odd = [math.nan, math.inf, -math.inf, 0.0, -1.0, 1e-300, 1e300, 0.03]
    for step in range(90):
        count = [1, 2, 3, 17, 54, 55, 83, 360, 2000][step // 10]
        ranges = rng.normal(2.0, rng.choice([0.01, 0.01, 1.0]), count)
        ranges = np.where(rng.random(count) < rng.choice([0, 0.3]), rng.choice(odd, count), ranges)
        reading = replace(scan(), ranges=ranges, angle_increment=min(math.tau / count, 0.03))
        readings.append((0.1 * step, (0.0123 * step, 0.0, 0.0517 * step), reading))
    assert "settle_surface" in check_alike(monkeypatch, readings)[0]


def test_a_bearing_is_in_the_same_beam_and_any_offset_is_in_some_beam():
    fan, rng = BeamLayout(0j, 123.4, -1e-4, 50_000), np.random.default_rng(2)
    offsets = np.append(rng.normal(size=(100_001, 2)) @ [1, 1j], [0, 1, -1, 1j, -1j, 1 + 1j])
    native = replace(fan, kernels=KERNELS)
    assert np.array_equal(native.beams_at(offsets), fan.beams_at(offsets))
    beams = native.beams_at(np.frombuffer(rng.bytes(16 * 50_000), complex).copy())
    assert 0 <= beams.min() <= beams.max() <= fan.count


@pytest.mark.parametrize("offsets", [np.zeros(4), np.zeros(8, complex)[::2]])
def test_a_kernel_refuses_an_array_of_another_type_or_with_gaps(offsets):
    with pytest.raises(Exception, match=r"float64|contiguous"):
        KERNELS.beams_at(0.0, 0.1, 10, offsets, 4, np.zeros(4, np.intp))
