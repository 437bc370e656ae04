"""What was written against commit 15f5903 still runs. The files beside this one are frozen."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from support.manual import blocks, enter, load_yaml_examples, run_python_examples

HERE = Path(__file__).parent
CONFIGS = sorted(HERE.glob("config/**/*.yaml"))
PAGES = sorted(HERE.glob("manual/*.md"))
NAMES = [line.split() for line in (HERE / "names.txt").read_text().splitlines()[1:]]


def test_every_module_imports_with_its_names():
    missing = []
    for name, *members in NAMES:
        try:
            module = importlib.import_module(name)
        except ImportError as error:  # an extra, or a part of ROS, may not be installed
            assert not error.name.startswith("backup_cbf_ros"), name
            continue
        missing += [
            (name, each) for each in members if each[0] != "-" and not hasattr(module, each)
        ]
    assert missing == []


def test_star_imports_in_a_new_process():
    program = (
        "from backup_cbf_ros.core.model import *; Servo, Body, Model;"
        "from backup_cbf_ros.config import *; SafetyFilter, Config, config_from_values;"
        "from backup_cbf_ros.sensing.readings import *;"
        "import backup_cbf_ros as top; assert (Scan, load_config) == (top.Scan, top.load_config)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError, match="Scam"):
        from backup_cbf_ros.sensing.readings import Scam  # noqa: F401


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_a_configuration_runs(path):
    safety = SafetyFilter.from_yaml(path, {"filter.compile": False})
    model = safety.problem.model
    if model.body:
        safety.set_obstacles(np.zeros((0, 2)))
    start = model.initial_state or [np.mean(model.ranges[name]) for name in model.states]
    result = safety.filter(start, safety.backup_command(start))
    assert result.mode in ("pass", "filter") and result.h_path >= 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_the_manual(page, tmp_path, monkeypatch):
    assert blocks(page, "yaml", "python")
    load_yaml_examples(page, enter(page, HERE / "config", tmp_path, monkeypatch))
    if blocks(page, "python"):
        run_python_examples(page)


OWN_BASE = """
import casadi as ca
from backup_cbf_ros.core.footprint import Footprint
from backup_cbf_ros.core.model import Backup, Body, Model, Servo

def model():
    return Model(
        states=["x", "y", "yaw", "v", "omega"],
        inputs=["v", "omega"],
        dynamics=lambda x, u, c: [x[3] * ca.cos(x[2]), x[3] * ca.sin(x[2]), x[4], *u],
        input_min=[-1.0, -1.0],
        input_max=[1.0, 1.0],
        safe_set=lambda x, c: {},
        backups={"stop": Backup(lambda x, c: [0, 0], lambda x, c: {"rest": 1e-3 - x[3] ** 2})},
        horizon=1.5,
        steps=30,
        servo=Servo(
            lambda x, command, c: [4 * (command[i] - x[3 + i]) for i in range(2)],
            lambda x, u, c: [x[3 + i] + u[i] / 4 for i in range(2)],
            speeds=(0, 1),
        ),
        body=Body(Footprint(0.2), lambda c: 0.05),
    )
"""


def test_a_function_with_a_body_and_a_servo_is_a_base(tmp_path, monkeypatch):
    from backup_cbf_ros.config import config_from_values
    from backup_cbf_ros.config.layouts import ODOMETRY, TWIST, layouts
    from backup_cbf_ros.config.surroundings import build_surroundings
    from backup_cbf_ros.runtime.supervisor import Supervisor
    from backup_cbf_ros.sensing.readings import Scan

    (tmp_path / "own_base.py").write_text(OWN_BASE)
    monkeypatch.syspath_prepend(tmp_path)
    keys = {"system.model": "own_base:model", "scan.mount": [0.0] * 6, "filter.compile": False}
    safety = SafetyFilter(config := config_from_values(keys))
    assert [each.type for each in layouts(config.values, safety.problem.model)] == [
        ODOMETRY,
        TWIST,
        TWIST,
    ]
    assert Supervisor(safety).standstill.is_base

    world = build_surroundings(safety)
    world.add_pose(0.0, [0.0] * 3)
    world.add_scan("scan", Scan(np.full(181, 3.0), -np.pi / 2, np.pi / 180, 0.1, 9.0), 0.0)
    assert world.update(0.0) is None
    assert safety.filter([0.0] * 5, [0.5, 0.0]).mode == "pass"
    assert safety.filter([0.0] * 5, [-0.5, 0.0]).active == ("unseen",)
