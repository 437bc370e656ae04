"""`check` finds each defect with a true counterexample, and passes what is sound."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.analysis import Defect, check, quick_check
from backup_cbf_ros.cli.main import main
from support.config_files import CART, edited, write
from support.contract_cases import CASES, SHIPPED

NATURAL = {"backup.terminal_set.centred": "0.25 - Y**2 - 4 * psi**2"}


def findings(name, overrides, run=check):
    return {each.defect: each for each in run(SafetyFilter.from_yaml(SHIPPED[name], overrides))}


def number_after(words, text):
    return float(re.search(rf"{words} ([\d.e+]+\d|\d)", text)[1])


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_every_shipped_configuration_and_every_contract_system_passes(case, capsys):
    assert main(["check", str(case.path)]) == 0, capsys.readouterr().out


@pytest.mark.parametrize("run", [check, quick_check])
def test_a_natural_terminal_set_is_not_invariant(run):
    start = findings("lane_keeping", NATURAL, run)[Defect.NOT_INVARIANT].state

    def backup(_, x):
        offset, speed, heading = x
        turn = np.clip(-0.5 * offset - 2.4 * heading, -0.5, 0.5)
        return speed * np.sin(heading), np.clip(5 - speed, -3, 3), turn

    offset, _, heading = solve_ivp(backup, (0, 1), list(start.values()), max_step=0.01).y
    centred = 0.25 - offset**2 - 4 * heading**2
    assert centred[0] > -1e-9
    assert centred.min() < -1e-3


def test_a_disturbance_that_breaks_invariance_is_named():
    finding = findings("lane_keeping", {"system.disturbance.Y": 1.0})[Defect.NOT_INVARIANT]
    assert "under the disturbance Y=" in finding.detail
    assert "The disturbance does this" in finding.advice


def test_a_robot_that_rolls_on_after_the_horizon():
    rolling = {"constants.v_stop": 2.0, "backup.terminal_set.short_of_wall": None}
    found = findings("double_integrator", {**rolling, "backup.horizon": 2.0})
    place, speed = found[Defect.LEAVES_SAFE_SET].state.values()
    assert place + 2 * speed - 2 <= 10 < place + speed**2 / 2  # safe at 2 s, and not at rest


def test_a_loop_too_stiff_for_the_step_is_cured_by_the_advice():
    stiff = {"constants.k_v": 80.0, "rate": 200.0}
    advice = findings("lane_keeping", stiff, quick_check)[Defect.STIFF].advice
    cured = {**stiff, "backup.steps": int(number_after("backup.steps to", advice))}
    assert findings("lane_keeping", cured, quick_check) == {}


def test_a_loop_too_stiff_for_the_rate_is_cured_by_the_advice():
    stiff = {"constants.k_v": 30.0, "rate": 10.0}
    advice = findings("lane_keeping", stiff, quick_check)[Defect.STIFF].advice
    cured = {**stiff, "rate": number_after("rate to", advice)}
    assert findings("lane_keeping", cured, quick_check) == {}


def test_a_horizon_too_short_to_stop_is_cured_by_the_advice():
    finding = findings("double_integrator", {"backup.horizon": 1.0})[Defect.SHORT_HORIZON]
    assert finding.state["v"] > 1.05  # at 1 m/s^2
    cured = {"backup.horizon": number_after("backup.horizon to", finding.advice)}
    assert findings("double_integrator", cured) == {}


def test_a_terminal_set_with_no_state_in_it():
    assert Defect.EMPTY in findings("lane_keeping", {"backup.terminal_set.cruising": "-1 - v**2"})


def test_a_policy_that_gives_no_number():
    assert Defect.UNDEFINED in findings("lane_keeping", {"backup.policy.a": "sqrt(5 - v)"})


def test_the_policy_at_fault_is_named():
    lazy = {"backup.policies.lazy.policy.a": "1", "backup.policies.lazy.policy.r": "0"}
    assert findings("lane_keeping", lazy)[Defect.NOT_INVARIANT].backup == "lazy"


def test_the_quick_check_leaves_the_filter_as_it_was():
    checked, fresh = (SafetyFilter.from_yaml(SHIPPED["lane_keeping"]) for _ in range(2))
    quick_check(checked)
    assert checked.state is None
    results = [each.filter([0.9, 6.0, 0.02], [1.0, 0.5]) for each in (checked, fresh)]
    assert results[0].command.tolist() == results[1].command.tolist()


def test_a_defect_exits_with_1_and_gives_a_counterexample_and_advice(tmp_path, capsys):
    assert main(["check", str(write(tmp_path, edited("steps: 100", "steps: 4")))]) == 1
    output = capsys.readouterr().out
    assert "FAIL: the backup loop is too stiff" in output
    assert re.search(r"counterexample: from y=\S+ v=", output)
    assert "Raise backup.steps" in output


def test_a_file_that_ros_would_refuse_gets_a_note(tmp_path, capsys):
    main(["check", str(write(tmp_path, CART))])
    assert "NOTE" not in capsys.readouterr().out
    main(["check", str(write(tmp_path, edited('["y", "v"]', "[y, v]")))])
    assert re.search(r"NOTE.*--params-file.*\n.*system\.states", capsys.readouterr().out)
