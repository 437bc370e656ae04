"""Several backup policies, a user's function, and additions to a named model."""

import subprocess
import sys

import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.config import config_from_values, load_config
from backup_cbf_ros.config.tuning import tuned
from support.config_files import BASE, CART, write

MODULE = """\
from dataclasses import replace
from backup_cbf_ros import Backup, Model

calls = []

def cart():
    calls.append(1)
    brake = Backup(lambda x, c: [-x[1]], lambda x, c: {"slow": 1 - x[1] ** 2})
    return Model(
        states=["s", "v"], inputs=["u"], dynamics=lambda x, u, c: [x[1], u[0]],
        input_min=[-1], input_max=[1], safe_set=lambda x, c: {"wall": c["wall"] - x[0]},
        backups={"brake": brake}, horizon=3.0, steps=30, constants={"wall": 5.0},
    )

def raises():
    return 1 / 0

def exits():
    raise SystemExit(3)

def nothing():
    pass

def branches():
    return replace(cart(), dynamics=lambda x, u, c: [x[1], u[0] if x[1] > 0 else 0])

def misspells():
    return replace(cart(), safe_set=lambda x, c: {"wall": c["wal"]})
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    write(tmp_path, MODULE, "my_robot.py")
    monkeypatch.syspath_prepend(tmp_path)
    yield lambda name, **more: config_from_values({"system.model": name, **more})
    sys.modules.pop("my_robot", None)


def test_the_file_overrides_a_functions_numbers(own):
    plain = own("my_robot:cart")
    assert (plain.values["constants.wall"], plain.values["backup.steps"]) == (5.0, 30)
    config = own("my_robot:cart", constants={"wall": 7}, backup={"horizon": 2, "steps": 10})
    assert (config.problem.model.horizon, config.problem.model.steps) == (2.0, 10)
    assert float(config.problem.safe_set([1, 0], config.problem.parameters)) == 6.0


def test_tuning_does_not_call_the_function_again(own):
    problem = tuned(own("my_robot:cart"), {"constants.wall": 2, "system.input_max": [3]}).problem
    assert problem.parameters.tolist() == [2, -1, 3, 0]
    assert sys.modules["my_robot"].calls == [1]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("my_robot:kart", "Did you mean 'cart'"),
        ("my_robto:cart", "PYTHONPATH"),
        ("my_robot.py", "package.module:function"),
        ("my_robot:raises", r"ZeroDivisionError at .*my_robot.py:16"),
        ("my_robot:exits", "SystemExit"),
        ("my_robot:nothing", "NoneType, not a Model"),
        ("my_robot:branches", r"my_robot.py:25"),
        ("my_robot:misspells", r"KeyError at .*my_robot.py:28: 'wal'"),
    ],
)
def test_a_failing_function_is_bad_input(own, name, words):
    with pytest.raises(ConfigError, match=words):
        own(name)


def test_keys_that_a_named_model_would_ignore_are_refused(own, tmp_path):
    with pytest.raises(ConfigError, match="constants.wal .*Did you mean 'wall'"):
        own("my_robot:cart", constants={"wal": 1})
    with pytest.raises(ConfigError, match="backup.policy.u cannot be set"):
        own("my_robot:cart", backup={"policy.u": 0})
    with pytest.raises(ConfigError, match="safe_set.wall: the model has"):
        own("my_robot:cart", safe_set={"wall": "9 - s"})
    with pytest.raises(ConfigError, match="system.input_max cannot be set"):
        load_config(write(tmp_path, BASE), {"system.input_max": [9, 9]})


def test_a_built_in_takes_further_constraints(tmp_path):
    overrides = {"safe_set.stairs": "stairs_at - x", "constants.stairs_at": 2}
    problem = load_config(write(tmp_path, BASE), overrides).problem
    values = problem.safe_set([0.5, 0, 0, 0, 0], problem.parameters).elements()
    assert dict(zip(problem.safe_names, values, strict=True)) == {"stairs": 1.5}
    assert problem.constraints[0].zones


def test_several_policies_have_a_fixed_order_and_their_own_terminal_sets(tmp_path):
    policies = {
        "reverse": {"policy": {"u": -1}, "terminal_set": {"leaving": "-v - 1"}},
        "coast": {"policy": {"u": 0}},
    }
    path = write(tmp_path, CART)
    problem = load_config(path, {"backup.policies": policies}).problem
    assert problem.backups == ("backup", "coast", "reverse")
    assert problem.terminal_names == [("stopped",), ("stopped",), ("leaving",)]
    commands = [float(policy([0, 0], problem.parameters)) for policy in problem.policies]
    assert commands == [-0.2, 0.0, -1.0]
    named_only = load_config(path, {"backup.policies": policies, "backup.policy.u": None})
    assert named_only.problem.backups == ("coast", "reverse")
    with pytest.raises(ConfigError, match="backup.policies.idle.policy.u is missing"):
        load_config(path, {"backup.policies.idle.terminal_set.any": "v"})


def test_at_most_eight_states_are_disturbed():
    states = [f"x{i}" for i in range(9)]
    system = {"states": states, "inputs": ["u"], "input_min": [-1], "input_max": [1]}
    system |= {"dynamics": dict.fromkeys(states, "u"), "disturbance": dict.fromkeys(states, 0.1)}
    backup = {"policy.u": 0, "terminal_set.all": "x0", "horizon": 1}
    with pytest.raises(ConfigError, match="system.disturbance has a limit of 8"):
        config_from_values({"system": system, "safe_set.all": "x0", "backup": backup})


def test_the_library_starts_without_heavy_packages(tmp_path):
    program = (
        "import sys; from backup_cbf_ros import *\n"
        "SafetyFilter.from_yaml(sys.argv[1], {'filter.compile': False})\n"
        "print(*sorted({'scipy', 'matplotlib', 'osqp', 'rclpy'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", program, write(tmp_path, CART)]
    assert subprocess.check_output(command, text=True, timeout=120).split() == []
