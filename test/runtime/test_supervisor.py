"""A cycle's decisions, with the time handed in."""

import math

import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.supervisor import Supervisor

PERIOD = 0.02
AT_REST, ROLLING = [0.0] * 5, [0.0, 0.0, 0.0, 0.5, 0.0]
AT_THE_FENCE = [2.735, -1.0, 0.0, 0.0, 0.0]


class Rig:
    def __init__(self, robot="diff_drive", sense=None):
        self.supervisor = Supervisor(SafetyFilter.from_yaml(find_config(robot)), sense)
        self.now = 0.0

    def run(self, seconds, state=None, command=None):
        """The last cycle of those in which the same inputs, if any, keep coming."""
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            if state is not None:
                self.supervisor.state.receive(state, self.now)
            if command is not None:
                self.supervisor.command.receive(command, self.now)
            cycle = self.supervisor.cycle(self.now)
        return cycle


def test_a_base_that_was_never_driven_holds_no_multiplexer_but_one_found_rolling_is_braked():
    rig = Rig()
    assert rig.run(1.0).quiet
    cycle = rig.run(1.0, ROLLING)
    assert not cycle.quiet and cycle.result.command.tolist() == [0.0, 0.0]
    assert not rig.run(0.2, AT_REST).quiet
    assert rig.run(0.2, AT_REST).quiet


def test_letting_go_after_a_stop_command_is_no_fault_but_vanishing_at_speed_is():
    rig = Rig()
    rig.run(0.1, ROLLING, [0.0, 0.0])
    assert rig.run(0.6, ROLLING).level is Level.OK
    rig.run(0.1, ROLLING, [0.5, 0.0])
    assert rig.run(0.6, ROLLING).level is Level.ERROR


def test_a_base_that_loses_both_inputs_goes_quiet_once_its_prediction_has_stopped():
    rig = Rig()
    rig.run(0.1, ROLLING, [0.5, 0.0])
    assert not rig.run(0.9).quiet
    cycle = rig.run(1.0)
    assert cycle.quiet and cycle.level is Level.ERROR


def test_other_systems_never_go_quiet():
    cycle = Rig("double_integrator").run(2.0, [0.0, 0.0])
    assert not cycle.quiet and cycle.level is Level.ERROR


def test_blocked_time_runs_while_a_base_is_held_against_its_command():
    rig = Rig()
    assert rig.run(0.5, AT_REST, [0.0, 0.0]).blocked_time == 0.0
    assert rig.run(0.5, AT_REST, [0.01, 0.0]).blocked_time == 0.0
    assert rig.run(1.0, AT_THE_FENCE, [1.0, 0.0]).blocked_time == pytest.approx(1.0, abs=0.2)
    assert rig.run(0.1, AT_THE_FENCE, [-0.2, 0.0]).blocked_time == 0.0


def test_a_late_cycle_is_an_overrun_and_jitter_is_not():
    rig = Rig()
    for lateness, overruns in ((0.4, 0), (0.6, 1), (-0.6, 1), (50.0, 2)):
        rig.run(0.1, AT_REST, [0.1, 0.0])
        rig.now += lateness * PERIOD
        rig.run(PERIOD, AT_REST, [0.1, 0.0])
        assert rig.supervisor.overruns == overruns


def test_a_command_that_ends_a_long_gap_is_an_overrun_too():
    rig = Rig()
    rig.run(0.1, AT_REST, [0.1, 0.0])
    assert rig.supervisor.early_cycle(rig.now + 3 * PERIOD) and rig.supervisor.overruns == 1


def test_an_early_cycle_needs_every_input():
    faults = [None]
    rig = Rig(sense=lambda now: faults[0])
    rig.run(0.1, AT_REST, [0.1, 0.0])
    supervisor, now = rig.supervisor, rig.now + 0.005
    supervisor.command.receive([0.2, 0.0], now)
    assert supervisor.early_cycle(now).result.command.tolist() == [0.2, 0.0]
    faults[0] = "scan is stale"
    assert supervisor.early_cycle(now) is None
    assert supervisor.cycle(now).result.reason == "scan is stale"
    faults[0] = None
    supervisor.state.receive([math.nan] * 5, now)
    assert supervisor.early_cycle(now) is None


def test_the_last_command_of_a_base_is_a_stop_whatever_its_backup_policy():
    safety = SafetyFilter.from_yaml(find_config("diff_drive"), {"robot.backups": ["left"]})
    supervisor = Supervisor(safety)
    supervisor.state.receive(ROLLING, 1.0)
    assert supervisor.cycle(1.0).result.command[1] > 0
    assert supervisor.last_command(1.0) == [0.0, 0.0]
