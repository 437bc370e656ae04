"""Drives among people who do not look, and among other filtered robots."""

from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.drive import drive
from backup_cbf_ros.sim.ground.people import Person
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import fresh_filter, robot_config
from benchmarks.ground.encounters import straight_walks, wanderer
from benchmarks.ground.fleet import swap
from support.ground import held

WALKS = list(straight_walks())
ENCOUNTERS = [*WALKS[::5], *map(wanderer, range(9))]
DOORWAY = World(blocks=[box(-1.7, 0.8, 10, 0.2), box(9.3, 0.8, 10, 0.2), box(5, -0.8, 30, 0.2)])


def jackal_among(people, seconds, world=None, driver=None, **keys):
    config = robot_config("jackal", keys)
    guard, is_there = fresh_filter(config), lambda time, state: state[0] > 12
    trip = drive(
        config,
        world or World(),
        [0, 0, 0],
        driver or held(1, 0),
        guard,
        seconds,
        None,
        is_there,
        people,
    )
    return trip, guard.results


@pytest.mark.parametrize("encounter", ENCOUNTERS, ids=lambda each: each.name)
@pytest.mark.parametrize("has_legs", [False, True])
def test_it_is_at_rest_at_any_contact_and_arrives(encounter, has_legs):
    people = [replace(each, has_legs=has_legs) for each in encounter.people]
    trip = replace(encounter, people=people).run()
    assert trip.closest > 0 and trip.states[-1, 0] > encounter.goal
    assert abs(trip.states[-1, 1]) < 1.2
    assert encounter.run(guarded=False).closest <= 0


def test_without_tracking_it_is_moving_when_they_meet():
    trips = [each.run({"tracking.enabled": False}) for each in WALKS[:36:4]]
    assert sum(trip.closest <= 0 for trip in trips) >= 6


def test_it_slows_early_and_gently_for_someone_who_crosses():
    trip, results = jackal_among([Person.meeting(3.75, 4, 1.2j)], 16)
    speeds = trip.commands[trip.times > 0.5, 0]
    assert trip.commands[trip.times < 2.5, 0][-1] < 0.8  # 1.5 s before they would have met
    assert speeds.min() > 0.3 and np.abs(np.diff(speeds)).max() < 0.06
    assert speeds[-1] == 1 and not trip.commands[:, 1].any()
    assert "recover" not in {each.mode for each in results}


@pytest.mark.parametrize("pace", [0.5, 0.8])
def test_it_follows_someone_at_their_pace(pace):
    leader = Person.meeting(2.5, 0, pace)
    trip, _ = jackal_among([leader], 12)
    late = trip.times > 9
    assert trip.commands[late, 0] == pytest.approx(pace, abs=0.08)
    assert 0.9 < leader.at(trip.times[-1]).real - trip.states[-1, 0] < 1.8
    assert np.abs(trip.states[:, 1]).max() < 0.02


def test_it_gets_past_someone_who_stays_in_its_way_and_faces_as_it_did():
    trip, _ = jackal_among([Person(np.array([0, 3.0]), np.array([4 - 3j, 4]))], 35)
    assert trip.closest > 0 and trip.states[-1, 0] > 12 and abs(trip.states[-1, 2]) < 0.05


def test_a_driver_who_steers_away_is_obeyed_while_it_makes_way():
    def driver(time, state):
        return [1.0, 0.8 * (time > 1.5)]

    trip, _ = jackal_among([Person.meeting(4, 4, -1.0)], 1.7, driver=driver)
    assert trip.states[55, 2] < -0.1 and (trip.commands[trip.times > 1.56, 1] > 0).all()


@pytest.mark.parametrize(("hidden_speed", "touches"), [(0.0, True), (1.2, False)])
def test_it_can_be_ready_for_someone_who_steps_out_of_a_doorway(hidden_speed, touches):
    keys = {"tracking.hidden_speed": hidden_speed}
    trips = [jackal_among([Person.meeting(3.7, t, -1.2j)], 30, DOORWAY, **keys)[0] for t in (4, 6)]
    assert any(trip.closest <= 0 for trip in trips) == touches
    assert touches or all(trip.states[-1, 0] > 12 for trip in trips)


def test_plain_walls_and_thin_posts_hide_nobody():
    walls = [box(5, y, 30, 0.2) for y in (-1.5, 1.5)]
    world = World(np.array([(x, 0.8, 0.05) for x in range(2, 12, 2)]), blocks=walls)
    trip, _ = jackal_among([], 14, world, **{"tracking.hidden_speed": 1.2})
    assert not trip.altered[trip.times > 0.2].any()


@pytest.mark.parametrize(("keeps_left", "side"), [(False, -1), (True, 1)])
@pytest.mark.parametrize(("robot", "speed"), [("jackal", 1.0), ("turtlebot4", 0.4)])
def test_two_robots_that_meet_head_on_keep_to_the_same_side(robot, speed, keeps_left, side):
    found = swap(robot, speed, 2, overrides={"robot.keep_left": keeps_left})
    abeam = found.states[np.abs(found.states[:, 0, 0]).argmin()]
    assert found.closest > 0.1 and np.isfinite(found.arrivals).all()
    assert side * abeam[1, 1] > 0.2 and side * abeam[0, 1] < -0.2  # the second drives along +x


@pytest.mark.parametrize(("robot", "speed"), [("jackal", 1.0), ("turtlebot4", 0.4)])
def test_eight_robots_swap_places(robot, speed):
    found = swap(robot, speed, duration=70)
    assert found.closest > 0 and np.isfinite(found.arrivals).all()
    assert swap(robot, speed, guarded=False).closest <= 0
