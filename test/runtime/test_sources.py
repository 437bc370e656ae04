"""Keyboards, Nav2's smoother and a rival on `cmd_out`, with the time handed in."""

import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.supervisor import Supervisor

GO, TURN, STOP = [0.5, 0.0], [0.5, 1.0], [0.0, 0.0]
ROLLING = [0.0, 0.0, 0.0, 0.5, 0.0]


def supervisor(**overrides):
    return Supervisor(SafetyFilter.from_yaml(find_config("diff_drive"), overrides))


def stream(command, start, end, gap):
    return [(start + i * gap, command) for i in range(int((end - start) / gap + 1e-6) + 1)]


def key(command, down, up, delay=0.66, gap=0.04):
    return [(down, command), *(stream(command, down + delay, up, gap) if up > down else [])]


def play(supervisor, messages, seconds):
    """Each cycle by its time. A message is (time, command), or (time, command, stamp)."""
    cycles, messages, last_stamp = {}, list(messages), None
    for step in range(round(seconds / 0.02)):
        now = round(0.02 * step, 2)
        while messages and messages[0][0] <= now + 1e-9:
            at, command, stamp = (*messages[0], messages.pop(0)[0])[:3]
            supervisor.command.receive(command, at, at - stamp, restamped=stamp != last_stamp)
            last_stamp = stamp
        supervisor.state.receive(ROLLING, now)
        cycles[now] = supervisor.cycle(now)
    return cycles


def first_braking(cycles):
    return min(now for now, cycle in cycles.items() if not cycle.result.command.any())


def worst(cycles):
    return max(cycle.level for cycle in cycles.values())


@pytest.mark.parametrize(("delay", "gap"), [(0.66, 0.04), (0.5, 0.03), (0.25, 0.09)])
def test_held_keys_drive_without_a_break_and_letting_go_is_no_fault(delay, gap):
    keys = key(GO, 0.0, 1.5, delay, gap) + key(TURN, 1.52, 3.0, delay, gap)
    keys += key(GO, 3.3, 3.3) + key(GO, 3.6, 5.0, delay, gap)
    cycles = play(supervisor(), keys, 6.5)
    assert 5.4 < first_braking(cycles) <= 5.52 and worst(cycles) is Level.OK


def test_a_tap_is_obeyed_only_until_it_should_have_repeated():
    cycles = play(supervisor(), key(GO, 0.0, 0.0), 1.5)
    assert 0.66 < first_braking(cycles) < 0.85 and worst(cycles) is Level.OK


def test_a_source_known_to_be_a_keyboard_may_be_drummed_on():
    guard = supervisor()
    guard.command.keyboard.is_certain = True
    cycles = play(guard, stream(TURN, 0.0, 1.0, 0.2) + key(GO, 1.05, 2.0), 3.0)
    assert 2.4 < first_braking(cycles) <= 2.52 and worst(cycles) is Level.OK


@pytest.mark.parametrize("gap", [0.02, 0.1, 0.25, 0.4])
@pytest.mark.parametrize("last", [GO, TURN])
def test_a_stream_that_dies_is_caught_at_the_timeout(gap, last):
    cycles = play(supervisor(), [*stream(GO, 0.0, 2.0 - gap, gap), (2.0, last)], 3.0)
    assert first_braking(cycles) == 2.52 and cycles[2.52].level is Level.ERROR


@pytest.mark.parametrize("timeout", [0.2, 0.5])
def test_a_timeout_that_is_set_holds_for_keys_too(timeout):
    tuned = supervisor()
    tuned.follow_config({"command.timeout"})
    for guard in supervisor(**{"command.timeout": timeout}), tuned:
        cycles = play(guard, key(GO, 0.0, 1.0), 1.0)
        assert first_braking(cycles) == pytest.approx(guard.command.timeout + 0.02)


@pytest.mark.parametrize("deceleration", [2.5, 0.55])
def test_a_smoother_that_winds_down_under_one_stamp_is_no_fault(deceleration):
    times = [0.05 * i for i in range(1, 21)]
    ramp = [(1 + t, [max(0.5 - deceleration * t, 0.0), 0.0], 1.0) for t in times]
    cycles = play(supervisor(), stream(GO, 0.0, 1.0, 0.05) + ramp, 3.0)
    assert first_braking(cycles) <= 1.52 and worst(cycles) is Level.OK


def test_a_smoother_that_repeats_a_dead_controller_is_not_obeyed():
    repeats = [(1 + 0.05 * i, GO, 1.0) for i in range(1, 21)]
    cycles = play(supervisor(), stream(GO, 0.0, 1.0, 0.05) + repeats, 2.0)
    assert first_braking(cycles) == 1.52 and cycles[1.9].level is Level.ERROR
    assert "repeats a stamp" in cycles[1.9].result.reason


@pytest.mark.parametrize(("last", "earliest", "latest"), [(STOP, 1.7, 1.9), (GO, 3.0, 4.0)])
def test_a_rival_gets_the_base_once_our_own_stop_is_over(last, earliest, latest):
    guard = supervisor()
    guard.has_rival = True
    cycles = play(guard, stream(last, 0.0, 1.0, 0.05), 5.0)
    assert earliest < max(now for now, cycle in cycles.items() if not cycle.quiet) < latest
    assert cycles[4.98].level is Level.WARN and "unguarded" in cycles[4.98].result.reason


def test_with_no_rival_a_base_that_will_not_stop_is_braked_and_not_reported_as_well():
    cycle = play(supervisor(), stream(STOP, 0.0, 1.0, 0.05), 5.0)[4.98]
    assert not cycle.quiet and cycle.level is Level.WARN
