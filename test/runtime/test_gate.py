"""Off, watch only and inactive, with the time handed in and a plant whose commands come late."""

import math
from collections import deque

import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.runtime.gate import Gate
from backup_cbf_ros.runtime.supervisor import Supervisor
from backup_cbf_ros.runtime.switch import Duty
from backup_cbf_ros.sim.ground.plant import Motor, Plant

PERIOD, LATE = 0.02, 15  # s, and periods until a command acts
OFF, WATCH = {"guard.start_enabled": False}, {"guard.watch_only": True}


class Rig:
    def __init__(self, keys, start=(-2.5, -1.0), sensor_fault=None):
        keys = {"filter.delay": LATE * PERIOD, **keys}
        self.safety = SafetyFilter.from_yaml(find_config("diff_drive"), keys)
        self.supervisor = Supervisor(self.safety, lambda now: sensor_fault)
        self.gate, self.now = Gate(self.safety, self.supervisor), 0.0
        motors = Motor(1.0, 1.0, 0.1), Motor(4.0, 4.0, 0.1)
        self.plant = Plant(motors, state=[*start, 0.0, 0.0, 0.0])
        self.in_flight = deque([[0.0, 0.0]] * LATE)

    def run(self, seconds, command, *, has_state=True, fault=None, obeys=None):
        """What left in the last cycle. A robot wired past the node `obeys` something else."""
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            if has_state:
                self.supervisor.state.receive(self.plant.state, self.now)
            if command is not None:
                self.supervisor.command.receive(command, self.now)
            self.cycle = cycle = self.gate.cycle(self.now, fault)
            sent = None if cycle.quiet else cycle.instead or cycle.result.command.tolist()
            self.in_flight.append(obeys or sent or self.in_flight[-1])
            self.plant.step(self.in_flight.popleft(), PERIOD)
        return sent


def test_the_prediction_follows_what_was_relayed_and_not_what_would_have_been_sent():
    rig = Rig(OFF, sensor_fault="scan is stale")
    assert rig.run(2.0, [1.0, 0.0]) == [1.0, 0.0]
    assert rig.cycle.result.command.tolist() == [0.0, 0.0]
    x, _, _, v, _ = rig.safety.state
    rig.run((LATE - 1) * PERIOD, [1.0, 0.0])
    assert (x, v) == pytest.approx((rig.plant.state[0], rig.plant.state[3]), abs=0.003)


def test_a_command_that_left_earlier_is_predicted_from_then():
    safety = SafetyFilter.from_yaml(find_config("double_integrator"), {"filter.delay": 0.2})
    period = safety.settings.period
    for _ in range(round(0.3 / period)):
        safety.filter([0.0, 0.0], [0.0])
    safety.overrule([0.5], age=period / 2)
    safety.overrule([math.nan])
    safety.filter([0.0, 0.0], [0.0])
    assert safety.state[1] == pytest.approx(0.5 * 1.5 * period)


@pytest.mark.parametrize("command", [[5.0, -9.0], [1e300, 1e300]])
def test_any_finite_command_is_relayed_with_no_state_and_leaves_the_filter_sound(command):
    rig = Rig(OFF)
    assert rig.run(0.2, command, has_state=False, obeys=[0.0, 0.0]) == command
    assert rig.run(1.0, command, obeys=[0.0, 0.0]) == command
    rig.gate.switch.enable(True)
    assert rig.run(1.0, [0.2, 0.0]) == [0.2, 0.0] and not rig.safety.warnings


@pytest.mark.parametrize(
    ("command", "fault"),
    [(None, None), ([math.nan, 0.0], None), ([1.0], None), ([1.0, 0.0], "the clock stands still")],
)
def test_a_command_that_cannot_be_trusted_ends_in_a_plain_stop(command, fault):
    rig = Rig({**OFF, "robot.backups": ["left"]})
    rig.run(1.5, [1.0, 0.0])
    assert rig.run(0.6, command, fault=fault) == [0.0, 0.0]
    assert rig.cycle.result.command[1] > 0


def test_watching_does_not_brake_a_base_that_something_else_drives():
    for keys, sent in (({}, [0.0, 0.0]), (WATCH, None)):
        rig = Rig(keys)
        rig.plant.state[3] = 0.5
        assert rig.run(0.1, None) == sent


def test_a_filter_that_raises_neither_stops_the_relay_nor_wakes_an_inactive_node():
    off, inactive = Rig(OFF), Rig({"node.managed": True})
    assert off.run(0.1, [0.5, 0.0]) and inactive.run(0.1, [0.5, 0.0]) is None
    assert off.gate.rescue(ValueError(), off.now).instead == [0.5, 0.0]
    assert inactive.gate.rescue(ValueError(), inactive.now).quiet


def test_an_early_cycle_relays_what_it_could_not_certify_and_sends_nothing_while_inactive():
    off, inactive = Rig(OFF), Rig({"node.managed": True})
    for rig in (off, inactive):
        rig.supervisor.command.receive([0.5, 0.0], 0.0)
    assert off.gate.early_cycle(0.0).instead == [0.5, 0.0]
    assert inactive.gate.early_cycle(0.0).quiet


def test_the_model_check_is_not_misled_by_a_robot_that_never_hears_the_stop():
    rig = Rig(WATCH)
    for speed in (1.0, -1.0) * 3:
        rig.run(2.5, [speed, 0.0])
        rig.run(1.3, None, obeys=[speed, 0.0])  # its own timeout is the longer one
        rig.run(2.0, None, obeys=[0.0, 0.0])
    assert not rig.safety.warnings


def test_the_model_check_works_on_relayed_commands():
    rig = Rig(WATCH, sensor_fault="scan is stale")
    rig.plant.motors = Motor(0.5, 1.0, 0.1), Motor(4.0, 4.0, 0.1)
    for speed in (1.0, 0.0, -1.0, 0.0):
        rig.run(3.0, [speed, 0.0])
    assert any("robot.braking" in each for each in rig.safety.warnings)


@pytest.mark.parametrize(("y", "seconds"), [(0.45, 3.38), (0.55, 2.98)], ids=["detour", "backup"])
def test_switched_on_beside_the_pillar_it_decides_like_a_new_filter(y, seconds):
    """With no delay, only a plan that was never driven could tell the two apart."""
    keys, ahead = {"filter.delay": 0.0}, [1.0, 0.0]
    switched, still_off = Rig(keys | OFF, (-1.0, y)), Rig(keys | OFF, (-1.0, y))
    for rig in (switched, still_off):
        rig.run(seconds, ahead)
    new = SafetyFilter.from_yaml(find_config("diff_drive"), keys)
    expected = new.filter(switched.plant.state, ahead).command
    switched.gate.switch.enable(True)
    assert switched.run(PERIOD, ahead) == pytest.approx(expected)
    still_off.run(PERIOD, ahead)
    assert still_off.cycle.result.command != pytest.approx(expected, abs=0.1)


def test_the_time_limit_starts_with_the_first_cycle_and_anew_with_each_request():
    rig = Rig({**OFF, "guard.max_off_time": 1.0})
    switch, rig.now = rig.gate.switch, 1000.0
    rig.run(0.9, None)
    switch.enable(False)
    rig.run(0.9, None)
    assert switch.duty is Duty.OFF and "for 0.1 s more" in switch.banner(rig.now).text
    rig.run(0.2, None)
    assert switch.duty is Duty.ON and switch.banner(rig.now) is None


def test_the_tally_leaves_out_standing_still():
    rig = Rig(WATCH)
    rig.run(1.0, [0.0, 0.0])
    rig.run(0.6, [0.1, 0.0])
    rig.run(0.2, [0.1, 2.5])
    figures = rig.gate.figures()
    assert (figures["relayed_cycles"], figures["would_change"]) == ("40", "25.0%")
    assert figures["would_change_for"] == "input_limits 25.0%"
