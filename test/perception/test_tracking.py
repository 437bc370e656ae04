"""What counts as motion in scans and clouds, and what does not."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros import Cloud, SafetyFilter, build_surroundings
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.people import Person, peopled
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.world import World
from support.ground import robot

MOUNT = [0, 0, 0.3, 0, 0, 0]
ROOM = ((-5, -5), (9, -5), (9, 5), (-5, 5))
POSTS = np.array([(x, y, 0.03 + 0.02 * (x % 3)) for x in range(-3, 8) for y in (-2.4, 2.9)])
HALL = World(posts=POSTS, blocks=[box(2, 1.6, 1.2, 0.4), box(5, -1.4, 0.3, 0.8, 0.4)], room=ROOM)
CAMERA = {"scan.type": "sensor_msgs/msg/PointCloud2"}


def watch(world, people=(), pose=lambda t: (0, 0, 0), told=None, lidar=None, seconds=3.0, **keys):
    """The time and the tracks after each reading."""
    around = build_surroundings(SafetyFilter(robot("jackal", keys)))
    lidar, rng, seen = lidar or Lidar(), np.random.default_rng(1), []
    for time in np.arange(0, seconds, 1 / lidar.rate).tolist():
        scene = world(time) if callable(world) else peopled(world, people, time)
        reading = lidar.scan(scene, pose(time), MOUNT, rng)
        around.add_pose(time, (told or pose)(time))
        around.add_scan("scan", as_cloud(reading) if "scan.type" in keys else reading, time)
        assert around.update(time) is None
        seen.append((time, around.tracks))
    return seen


def as_cloud(scan):
    """With a ring of floor, so that every bearing was looked at."""
    rays = np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))))
    hit = np.isfinite(scan.ranges)
    flat = np.concatenate([(rays * np.where(hit, scan.ranges, 0))[hit], 8 * rays[~hit]])
    return Cloud(
        np.column_stack([flat.real, flat.imag, -0.3 * (np.arange(len(flat)) >= hit.sum())])
    )


def weaving(time):
    return 1.5 * time - 2, 0.4 * math.sin(2 * time), 0.5 * math.cos(2 * time)


@pytest.mark.parametrize(
    ("pose", "told"),
    [
        (weaving, None),
        (lambda t: (0, 0, 3 * t), None),
        (lambda t: (0, 0, 1.5 * t), lambda t: (0, 0, 2 * t)),
        (weaving, lambda t: weaving(t + 0.04)),
        (lambda t: (0.6 * t, 0.15 * t, 0), lambda t: (t, 0, 0)),
    ],
    ids=["driving", "spinning", "slipping in a turn", "late stamps", "skidding"],
)
@pytest.mark.parametrize("lidar", [Lidar(noise=0.02, strays=2), Lidar(rate=20, beams=1080)])
def test_a_still_hall_shows_no_motion(pose, told, lidar):
    assert not any(tracks for _, tracks in watch(HALL, (), pose, told, lidar, 5.0))


@pytest.mark.parametrize("velocity", [-0.3, 0.5j, 0.5])
@pytest.mark.parametrize("width", [0.8, 2.2])
def test_a_wide_cart_that_sets_off_slowly_is_soon_a_track(velocity, width):
    def hall(time):
        place = 2.5 - 0.5j + velocity * max(time - 1, 0)
        return World(blocks=[box(place.real, place.imag, 0.6, width)], room=ROOM)

    assert all(tracks for time, tracks in watch(hall) if time > 2.1)


def test_a_thing_that_is_put_down_is_no_track():
    dropped = Person(np.array([1.0, 1.01]), np.array([50j, 1.5 + 0j]))
    assert not any(tracks for _, tracks in watch(HALL, [dropped]))


@pytest.mark.parametrize("velocity", [1.2j, -0.8, 0.8, 0.4j, -1.4 + 1.4j])
@pytest.mark.parametrize("looks", ["disc", "legs", "cloud", "open ground"])
def test_a_walker_is_one_track_with_their_velocity(velocity, looks):
    person = replace(Person.meeting(2.5 - 0.3j, 1.2, velocity), has_legs=looks == "legs")
    world, keys = World() if looks == "open ground" else HALL, CAMERA if looks == "cloud" else {}
    seen = watch(world, [person], lambda t: (0.3 * t - 1, 0, 0.3 * t), seconds=1.8, **keys)
    late = [(time, tracks) for time, tracks in seen if time > 1.05]
    assert len({track.name for _, tracks in late for track in tracks}) == 1
    for time, (track,) in late:
        assert abs(track.position - person.at(time)) < 0.25
        assert abs(track.velocity - velocity) < track.speed_error < 0.6


def test_a_walker_is_followed_behind_a_crate_and_dropped_once_gone():
    person = Person(np.array([0.0, 4.0, 4.01]), np.array([3 - 2j, 3 + 2j, 50j]))
    seen = watch(World(blocks=[box(1.5, 0, 0.3, 0.5)], room=ROOM), [person], seconds=5.0)
    assert {tuple(t.name for t in tracks) for time, tracks in seen if 0.5 < time < 4} == {
        (seen[10][1][0].name,)
    }
    assert seen[-1][1] == []


def test_one_who_stops_is_a_track_until_the_patience_is_over_and_again_on_setting_off():
    person = Person(np.array([0.0, 1.0, 5.0, 6.0]), np.array([2 - 1j, 2, 2, 2 + 1j]))
    seen = dict(watch(World(room=ROOM), [person], seconds=6.0, **{"tracking.patience": 2.0}))
    tracked = np.array([bool(tracks) for tracks in seen.values()])
    assert tracked[5:29].all() and not tracked[38:50].any() and tracked[53:].all()


def test_a_file_without_the_key_tracks_nothing():
    seen = watch(HALL, [Person.meeting(2, 1, 1j)], **{"tracking.enabled": None})
    assert not any(tracks for _, tracks in seen)
