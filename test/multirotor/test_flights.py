"""The shipped files, in closed loop on rotorpy. `python -m benchmarks.flight` flies many more."""

import numpy as np
import pytest

from benchmarks.flight.__main__ import guarded
from benchmarks.flight.flights import FIELD, FLOOR, YARD, blowing, fly, held, let_go, stick
from benchmarks.flight.trials import trials

GROUND = (0.0, 0.0, 0.0)


@pytest.mark.parametrize(
    ("name", "loop", "title", "wind"),
    [
        ("px4", "px4", "a side, after a long leg", 0),  # the integrator is wound up most in calm
        ("px4", "px4", "a corner, diving", 5),
        ("px4", "px4", "commands cut", 5),
        ("px4", "px4", "stick pumped", 5),
        ("px4", "own", "a notch's tip, climbing", 5),
        ("px4", "own", "stick let go", 5),
        ("px4", "own", "stick pumped", 5),
        ("ardupilot", "ardupilot", "along a side into a notch", 5),
    ],
)
def test_it_stays_inside_where_it_would_leave(name, loop, title, wind):
    speed = guarded(name, YARD).problem.input_max[0]
    fence, start, pilot, seconds, outward = trials(speed)[title]
    given = loop, pilot, seconds, start, blowing(outward, wind)
    flight = fly(guarded(name, fence), *given)
    assert 0.15 < flight.closest(fence) < 1.2
    assert fly(None, *given).closest(fence) < 0
    if "long leg" in title:
        assert flight.top_speed > 9.3


@pytest.mark.parametrize("loop", ["own", "px4"])
def test_it_slides_along_the_fence_at_the_sticks_speed_without_chatter(loop):
    flight = fly(guarded("px4", FIELD), loop, held(-45, 10), 11, (-55, -38, 6))
    commands = flight.commands[-150:]
    assert np.all((flight.inside(FIELD)[-300:] > 0.45) & (flight.inside(FIELD)[-300:] < 0.7))
    assert commands[:, 0].min() > 0.98 * stick(-45, 10)[0]
    assert np.abs(np.diff(commands, axis=0)).sum() < 1.0  # m/s in 3 s, with noise on the state


@pytest.mark.parametrize("loop", ["own", "px4"])
def test_it_rests_near_the_fence_and_leaves_at_once(loop):
    def pilot(time, state):
        return (10.0, 0.0, 0.0, 0.4) if time < 8 else (-2.0, 0.0, 0.0, 0.4)

    flight = fly(guarded("px4", YARD), loop, pilot, 9.5, (6, 0, 6))
    assert 0.5 < flight.inside(YARD)[799] < 0.7
    assert {result.mode.value for result in flight.results[430:]} == {"pass"}
    assert np.all(flight.commands[:, 3] == 0.4)


@pytest.mark.parametrize("silent", [False, True], ids=["centred", "no command"])
@pytest.mark.parametrize(
    "start", [(17, 0, 6), (0, 7, 6), (0, -5, 15)], ids=["east", "notch", "high"]
)
def test_outside_the_fence_it_comes_back_in(start, silent):
    flight = fly(guarded("px4", YARD), "px4", let_go(0, 0, 0, silent), 9, start)
    assert flight.results[0].h_path < 0
    assert flight.inside(YARD)[-1] > 0.3
    assert flight.states[-1, 2] < 11.7
    assert np.linalg.norm(flight.states[:, 3:], axis=1).max() < 3.0


@pytest.mark.parametrize("loop", ["own", "px4"])
def test_it_takes_off_cannot_dive_through_the_floor_and_lands_when_asked(loop):
    def pilot(time, state):
        climb = 0.0 if time < 1 else 2.0 if time < 4 else -3.0 if time < 10 else -0.5
        return 0.0, 0.0, climb, 0.0

    flight = fly(guarded("px4", YARD), loop, pilot, 17, GROUND)
    z = flight.states[:, 2]
    assert not flight.commands[:50].any()
    assert z.max() > 5
    assert FLOOR + 0.3 < z[400:1190].min() < FLOOR + 0.7
    assert z[-1] < 0.02
    assert flight.states[1200:, 5].min() > -0.7


def test_on_the_ground_nothing_but_the_pilot_makes_it_climb():
    safety = guarded("px4", YARD)
    safety.set_obstacles([[0.3, 0.0, -0.2]])
    for pilot in (held(0, 0), let_go(0, 0, 0, silent=True), held(0, 0, -0.5)):
        assert fly(safety, "px4", pilot, 2, GROUND).commands[:, 2].max() <= 0


def test_after_a_land_mode_it_does_not_command_a_climb():
    flight = fly(
        guarded("px4", YARD), "px4", held(0, 0), 9, (0, 0, 2), obeys=lambda t: (0, 0, -0.7)
    )
    assert flight.commands[:, 2].max() > 1
    assert flight.commands[-1, 2] == 0


@pytest.mark.parametrize(
    ("start", "other", "seconds"),
    [((-9, 0, 6), (4.0, 0.0, 0.0), 3.5), ((10.5, 0, 6), (0.0, 0.0, 0.0), 4.0)],
    ids=["flying at it", "hovering beside it"],
)
def test_offboard_mode_may_start_at_any_time_with_the_stick_at_the_fence(start, other, seconds):
    def obeys(time):
        return other if time < seconds else None

    flight = fly(guarded("px4", YARD), "px4", held(0, 10), seconds + 6, start, obeys=obeys)
    assert 0.15 < flight.closest(YARD) < 0.7


def test_it_warns_while_the_autopilot_ignores_it():
    safety = guarded("px4", FIELD)
    fly(safety, "px4", held(0, 5), 5, obeys=lambda time: (0.0, 0.0, 0.0))
    assert "offboard" in safety.warnings[0]
    fly(safety, "px4", held(0, 5), 5, wind=blowing(180))
    assert safety.warnings == ()
