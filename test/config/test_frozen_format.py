"""Files written for an earlier release keep their meaning. Add to format_1/; never edit it."""

from pathlib import Path

import pytest
import yaml

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.catalogue import all_parameters
from backup_cbf_ros.config.values import flattened

FOLDER = Path(__file__).with_name("format_1")
FILES = sorted(FOLDER.glob("*.yaml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_each_key_keeps_its_value(path):
    written = flattened(yaml.safe_load(path.read_text())["/**"]["ros__parameters"])
    values = load_config(path).values
    assert {key: values[key] for key in written} == written


def test_every_parameter_is_in_some_frozen_file():
    configs = [load_config(path) for path in FILES]
    used = {config.declarations[key].name for config in configs for key in config.given}
    assert {parameter.name for parameter in all_parameters()} - used == set()


@pytest.mark.parametrize("name", ["double_integrator", "lane_keeping"])
def test_the_reference_cases_load_unchanged(name):
    path = FOLDER.parents[2].parent / "shared" / "cases" / f"{name}.yaml"
    if not path.exists():
        pytest.skip("needs ../shared/cases beside the checkout")
    test_each_key_keeps_its_value(path)


def test_expressions_keep_their_meaning():
    problem = load_config(FOLDER / "expressions.yaml").problem
    x, p = [3.0, 0.4], problem.parameters
    assert problem.dynamics(x, 1.5, p).elements() == pytest.approx([0.4, 1.5])
    assert problem.safe_set(x, p).elements() == pytest.approx([7.0, 10.0])
    assert [float(policy(x, p)) for policy in problem.policies] == [-1.0, -0.5]
    assert [float(ends(x, p)) for ends in problem.terminal_sets] == pytest.approx([-0.35, -0.1])


@pytest.mark.parametrize(
    ("name", "states", "lower", "upper"),
    [
        ("diff_drive", "x y yaw v omega", [-0.5, -1.5], [0.5, 1.5]),
        ("holonomic", "x y yaw vx vy omega", [-0.5, -0.6, -1.5], [1.0, 0.6, 1.5]),
        ("ackermann", "x y yaw v steering", [-3.0, -0.4], [3.0, 0.4]),
    ],
)
def test_built_in_robots_keep_their_states_and_limits(name, states, lower, upper):
    problem = load_config(FOLDER / f"{name}.yaml").problem
    assert " ".join(problem.states) == states
    assert (problem.input_min.tolist(), problem.input_max.tolist()) == (lower, upper)
