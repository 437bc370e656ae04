"""`simulate` and `plot`, on every shipped configuration and on bad arguments."""

import csv

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from backup_cbf_ros.cli.main import main
from backup_cbf_ros.sim.figures import BLUE, ORANGE
from support.config_files import edited, write
from support.contract_cases import SHIPPED


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def column(file, name):
    with open(file, newline="") as table:
        return np.array([float(row[name]) for row in csv.DictReader(table)])


def share_near(picture, colour):
    return np.mean(np.abs(imread(picture)[..., :3] - to_rgb(colour)).max(axis=2) < 0.25)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_run_that_is_unsafe_without_the_filter_is_safe_with_it(name):
    assert main(["simulate", name, "--no-filter"]) == 0
    assert column(f"{name}_unfiltered.csv", "safe_set").min() < 0
    assert main(["simulate", name]) == 0
    assert column(f"{name}_run.csv", "safe_set").min() >= -1e-6
    assert share_near(f"{name}_run.png", BLUE) > 0


def test_the_plant_follows_the_closed_form():
    arguments = ["--start", "v=1", "--command", "-5e-1", "--duration", "2", "--no-filter"]
    assert main(["simulate", "double_integrator", *arguments, "-o", "run.svg"]) == 0
    time = column("run.csv", "time")
    assert len(time) == 100
    assert column("run.csv", "s") == pytest.approx(time - time**2 / 4)


def test_an_unsafe_run_exits_with_1_and_says_why(capsys):
    assert main(["simulate", "double_integrator", "--start", "9", "4", "--duration", "2"]) == 1
    output = capsys.readouterr().out
    assert "UNSAFE" in output
    assert "no safe backup" in output


@pytest.mark.parametrize("name", ["double_integrator", "lane_keeping", "aeroplane", "turtlebot4"])
def test_a_slice_shows_the_filters_set(name):
    assert main(["plot", name]) == 0
    assert share_near(f"{name}_sets.png", BLUE) > 0.02


def test_a_slice_follows_the_state_that_it_is_held_at():
    for speed in (5, 9):
        arguments = ["--axes", "Y", "psi", "--at", f"v={speed}", "-o", f"{speed}.png"]
        assert main(["plot", "lane_keeping", *arguments]) == 0
    assert share_near("9.png", BLUE) < share_near("5.png", BLUE)
    assert share_near("9.png", ORANGE) < share_near("5.png", ORANGE) / 5  # only the legend's


def test_a_file_name_is_drawn_as_text(tmp_path):
    path = write(tmp_path, edited("wall: 5.0", "wall: 4.0"), name=r"$\frac{a$.yaml")
    assert main(["plot", str(path), "-o", "sets.svg"]) == 0
    assert "frac" in (tmp_path / "sets.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "--start", "1", "2"], "one value for each of Y, v, psi"),
        (["simulate", "--start", "pis=1"], "Did you mean 'psi'?"),
        (["simulate", "--start", "Y=1", "Y=2"], "twice"),
        (["simulate", "--command", "a=nan"], "not a finite number"),
        (["simulate", "--duration", "1e9"], "at most"),
        (["simulate", "--duration", "nan"], "must be above 0"),
        (["plot", "--axes", "Y", "Y"], "different states"),
        (["plot", "--axes", "Y", "v", "--at", "v=1"], "different states"),
    ],
)
def test_a_bad_argument_writes_nothing(arguments, words, tmp_path, capsys):
    assert main([arguments[0], "lane_keeping", *arguments[1:]]) == 2
    assert words in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
