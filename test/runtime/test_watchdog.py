"""Freshness, with the time handed in."""

import math

import pytest

from backup_cbf_ros.runtime.health import REPEAT_AFTER, Level, News, Notice
from backup_cbf_ros.runtime.timeline import Timeline
from backup_cbf_ros.runtime.watchdog import Watchdog


@pytest.fixture
def state():
    return Watchdog("state", timeout=0.5, size=2)


def test_it_starts_blocked_even_at_time_zero(state):
    assert (state.fault(0.0), state.values(0.0), state.age(0.0)) == ("no state yet", None, math.inf)


def test_the_timeout_runs_from_the_measurement_and_not_from_the_arrival(state):
    state.receive([1.0, 2.0], now=10.0, stamp_age=0.375)
    assert (state.fault(10.125), state.values(10.125), state.age(10.125)) == (None, [1, 2], 0.5)
    assert "late" in state.fault(10.13) and state.values(10.13) is None


@pytest.mark.parametrize("bad", [[1.0], [1.0, math.nan], [math.inf, 1.0]])
def test_a_bad_message_revokes_the_good_one_until_the_next(state, bad):
    state.receive([1.0, 2.0], 1.0)
    state.receive(bad, 1.01)
    assert state.fault(1.02) and state.values(1.02) is None
    assert "late" in state.fault(2.0)
    state.receive([3.0, 4.0], 2.0)
    assert state.fault(2.0) is None


def test_a_stamp_a_little_ahead_is_believed_only_of_simulated_time(state):
    state.receive([1.0, 2.0], 1.0, stamp_age=-0.25)
    assert state.age(1.25) == 0.25
    state.receive([1.0, 2.0], 1.0, stamp_age=-0.25, coarse=True)
    assert (state.age(1.0), state.age(1.25), state.age(1.5)) == (0.0, 0.0, 0.25)


@pytest.mark.parametrize(("age", "steers_backup"), [(-2.0, True), (1e9, True), (2.0, False)])
def test_another_clock_is_a_fault_and_only_values_that_may_be_fresh_are_kept(
    state, age, steers_backup
):
    state.receive([1.0, 2.0], 1.0, stamp_age=age)
    assert "another clock" in state.fault(1.0)
    assert (state.values(1.0) is not None) == steers_backup


def test_the_timeline_never_runs_backwards():
    timeline, seen = Timeline(wall=0.0), []
    for reading in (0.0, 0.5, 100.0, 100.0, 2.0, 2.25, 0.0, 1.0):
        seen.append((timeline.follow(reading, wall=0.0), timeline.now))
    assert [now for _, now in seen] == [0.0, 0.5, 100.0, 100.0, 100.0, 100.25, 100.25, 101.25]
    assert [i for i, (jumped, _) in enumerate(seen) if jumped] == [4, 6]


def test_a_paused_clock_is_stuck_only_while_the_robot_goes_on():
    timeline = Timeline(wall=0.0)
    timeline.follow(3.0, wall=1.0)
    timeline.hear_robot(1.3)  # the last state was still on its way
    assert timeline.is_paused(1.6) and not timeline.is_stuck(1.6)
    timeline.hear_robot(2.0)
    assert timeline.is_stuck(2.1) and not timeline.is_stuck(3.0)
    timeline.follow(3.1, wall=2.2)
    assert not timeline.is_paused(2.2) and not timeline.is_stuck(2.2)


def test_a_problem_is_news_once_however_it_flaps_and_whatever_its_numbers():
    news, told = News(), []
    for tick in range(500):
        present = [Notice(Level.ERROR, f"stamped {tick / 7:.2f} s behind")] if tick % 2 else []
        told += news.among(present, now=tick / 5)
    assert len(told) == 1
    assert news.among(told, now=100 + REPEAT_AFTER) == told
    sensors = [Notice(Level.ERROR, f"no publisher on /scan{i}") for i in (1, 2)]
    assert news.among(sensors, now=200.0) == sensors


def test_a_problem_is_not_news_again_once_the_node_behind_it_has_a_name():
    news = News()
    unnamed, named = (Notice(Level.ERROR, f"{who} errs", gist="errs") for who in ("a node", "/joy"))
    assert news.among([unnamed], 0.0) == [unnamed]
    assert news.among([named], 1.0) == []
