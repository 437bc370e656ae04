"""The benchmark is not run in CI, but the problem that it gives the peers must be ours."""

import importlib

import numpy as np
import pytest

from backup_cbf_ros.config import SafetyFilter, load_config
from benchmarks.__main__ import PAGE, SECTIONS
from benchmarks.case import OWN_CASE, SHARED_CASE, load_lane
from benchmarks.contestants import plain
from benchmarks.lane import LaneDrive
from benchmarks.report import refreshed
from benchmarks.timing import time_drive


@pytest.mark.parametrize("path", [OWN_CASE, SHARED_CASE], ids=["own", "shared"])
def test_the_peers_get_the_problem_in_the_file(path):
    if not path.exists():
        pytest.skip("../shared/cases is not beside the checkout")
    lane, config = load_lane(), load_config(path)
    problem, p = config.problem, config.problem.parameters
    assert (problem.model.horizon, problem.model.steps) == (lane.horizon, lane.steps)
    assert (config.settings.rate, config.settings.alpha) == (lane.rate, lane.alpha)
    for x in np.random.default_rng(0).uniform([-2, 0, -1], [2, 10, 1], (30, 3)):
        flow = problem.held(x, problem.policies[0](x, p), p)
        for ours, theirs in (
            (flow, lane.backup_flow(np, x)),
            (problem.safe_set(x, p), lane.safe_set(x)),
            (problem.terminal_sets[0](x, p), lane.terminal_set(x)),
        ):
            assert sorted(ours.full().ravel()) == pytest.approx(sorted(theirs))


def test_the_plain_version_of_the_paper_gives_our_command():
    lane = load_lane()
    safety = SafetyFilter.from_yaml(lane.path, {"filter.certify": False})
    state, command = np.array([0.9, 5.0, 0.18]), np.array([1.0, 0.4])
    ours = safety.filter(state, command).command
    assert ours[1] < 0.3
    assert plain.build(lane)(state, command) == pytest.approx(ours, abs=0.02)


def test_the_drive_leaves_the_lane_with_no_filter_and_has_both_kinds_of_cycle_with_one():
    lane = load_lane()
    assert time_drive(lambda state, command: command, LaneDrive(lane), 0).closest < -1
    safety = SafetyFilter.from_yaml(lane.path)
    timings = time_drive(lambda x, u: safety.filter(x, u).command, LaneDrive(lane), 0)
    assert 0 < timings.closest < 0.2
    assert min(len(timings.passing), len(timings.intervening)) > 200


@pytest.mark.parametrize("name", SECTIONS)
def test_each_section_imports_and_has_its_place_on_the_page(name):
    assert callable(getattr(importlib.import_module(f"benchmarks.sections.{SECTIONS[name]}"), name))
    page = PAGE.read_text(encoding="utf-8")
    once = refreshed(page, name, "NEW")
    assert f"<!-- measured: {name} -->\nNEW\n<!-- end -->" in once
    assert once.count("<!--") == page.count("<!--")
    assert refreshed(once, name, "NEW") == once
