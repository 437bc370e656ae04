"""`backup-cbf init`."""

import argparse

import numpy as np
import pytest

from backup_cbf_ros.cli import init
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.robots.table import ROBOTS
from backup_cbf_ros.sim.ground.shape import Shape

BASES = ["ackermann"] + [
    name for name, path in shipped_configs().items() if "robot.sidestep" in load_config(path).values
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("robot", sorted({*shipped_configs(), *ROBOTS}))
def test_it_writes_a_commented_file_that_loads(tmp_path, robot):
    assert main(["init", robot]) == 0
    (path,) = tmp_path.iterdir()
    assert path.name == f"{robot}.yaml" and path.read_text().startswith("#")
    assert robot not in ROBOTS or load_config(path).values["system.model"] == robot
    assert load_config(path).problem.n > 0


@pytest.mark.parametrize("robot", BASES)
def test_a_base_may_sidestep_by_about_its_width(robot):
    assert main(["init", robot, "-o", "base.yaml"]) == 0
    values = load_config("base.yaml").values
    width = np.ptp(Shape.from_values(values).outline((0, 0, 0)).imag)
    assert values["robot.sidestep"] == pytest.approx(width, rel=0.1)


def test_it_never_overwrites(tmp_path, capsys):
    (tmp_path / "jackal.yaml").write_text("mine")
    assert main(["init", "jackal"]) == 2
    assert "already exists" in capsys.readouterr().err
    assert main(["init", "jackal", "-o", "new/other.yaml"]) == 0
    assert (tmp_path / "jackal.yaml").read_text() == "mine"
    assert (tmp_path / "new/other.yaml").read_bytes() == shipped_configs()["jackal"].read_bytes()


def test_an_unknown_robot_gets_the_nearest_name(tmp_path, capsys):
    assert main(["init", "jackel"]) == 2
    assert "Did you mean 'jackal'" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_run_needs_only_the_robot_and_the_output(tmp_path):
    assert init.run(argparse.Namespace(robot="jackal", output=tmp_path / "mine.yaml")) == 0
    assert "ros__parameters" in (tmp_path / "mine.yaml").read_text()
