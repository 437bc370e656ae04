"""`backup-cbf calibrate` on bags of rotorpy's flights, and the written file in closed loop."""

from functools import cache

import numpy as np
import pytest

pytest.importorskip("rotorpy")

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from benchmarks.flight import autopilots
from benchmarks.flight.flights import DELAY, FIELD, blowing, fenced, fly, held, stick
from support.bags import write_bag
from support.flight_logs import (
    COMMANDS,
    HOVER,
    VELOCITY,
    Sluggish,
    messages,
    record,
    there_and_back,
)

KEYS = ("filter.delay", "robot.lag", "robot.climb_lag", "robot.acceleration")
FLIGHTS = {  # the legs, the ramp of the commands, and the wind
    "own": (there_and_back(8, 3, 3.5, 3.5), 3.0, blowing(30, 5, gusts=1)),
    "px4": (there_and_back(10, 3, 4, 4), np.inf, blowing(30, 5, gusts=1)),
    "sluggish": (there_and_back(7, 3, 6, 7), np.inf, blowing(30, 2)),
}


@pytest.fixture(autouse=True)
def sluggish_loop(monkeypatch):
    monkeypatch.setitem(autopilots.LOOPS, "sluggish", Sluggish)


@cache
def flown(loop):
    return record(loop, *FLIGHTS[loop])


def calibrate(folder, entries, *options, config="px4"):
    """The exit code, and the file that it should write."""
    folder.mkdir(exist_ok=True)
    bag, written = write_bag(folder / "flight", entries), folder / "new.yaml"
    return main(["calibrate", str(config), str(bag), "-o", str(written), *options]), written


def figures(folder, entries, **options):
    code, written = calibrate(folder, entries, **options)
    assert code == 0
    return [load_config(written).values[key] for key in KEYS]


def at_the_fence(file, loop, climb):
    """Full stick downwind at the south side, and at the floor or the ceiling."""
    safety = SafetyFilter.from_yaml(file, fenced(FIELD))
    return fly(safety, loop, held(-90, 10, climb), 13, (30, 5, 6), blowing(-90, 5))


@pytest.mark.parametrize(("loop", "lags"), [("own", (0.05, 0.3)), ("px4", (0.7, 1.6))])
def test_the_written_file_holds_the_fence(tmp_path, loop, lags):
    code, written = calibrate(tmp_path, messages(flown(loop)))
    values = load_config(written).values
    assert code == 0 and written.with_suffix(".png").stat().st_size > 10_000
    assert lags[0] < values["robot.lag"] < lags[1] and DELAY < values["filter.delay"] < 0.25
    # The stiff loop was only ever asked for 3 m/s².
    assert values["robot.acceleration"] == pytest.approx(2.7 if loop == "own" else 4, abs=0.3)
    flight = at_the_fence(written, loop, climb=-3)
    assert flight.top_speed > 8 and flight.closest(FIELD) > values["robot.margin"]
    assert flight.inside(FIELD).min() < 1.5


def test_a_sluggish_vehicle_leaves_with_the_shipped_file_and_not_with_its_own(tmp_path):
    _, written = calibrate(tmp_path, messages(flown("sluggish")))
    values = load_config(written).values
    assert values["robot.acceleration"] < 9.81 * np.tan(Sluggish.tilt)
    assert values["robot.climb_acceleration"] < 3 and values["robot.climb_lag"] > 1
    assert at_the_fence(find_config("px4"), "sluggish", climb=3).closest(FIELD) < 0
    flight = at_the_fence(written, "sluggish", climb=3)
    assert flight.closest(FIELD) > 0 and flight.inside(FIELD).min() < 3


def test_a_pose_topic_and_a_twist_topic_give_the_same(tmp_path):
    mine, split = tmp_path / "mine.yaml", f"twist_frame: world\n      twist_topic: {VELOCITY}"
    mine.write_text(find_config("px4").read_text().replace("twist_frame: body", split))
    expected = figures(tmp_path / "whole", messages(flown("px4")))
    found = figures(tmp_path / "halves", messages(flown("px4"), split=True), config=mine)
    assert found == pytest.approx(expected, rel=0.02)


def test_the_ground_and_a_manual_mode_are_left_out(tmp_path, capsys):
    parked = [(1.5, stick(0, 8), stick(0, 0, -1)), (1.5, HOVER, stick(0, 0, -1))]
    manual = [(2, stick(90, 8), stick(0, 4, 3)), (2, HOVER, stick(0, 4))]
    before = record("px4", [(1, HOVER), *parked, *manual, (2, HOVER)], height=0.0)
    after = flown("px4").copy()
    after[:, 0] += before[-1, 0] + 0.02
    after[:, 4:7] += before[-1, 4:7] - after[0, 4:7]
    found = figures(tmp_path / "all", messages(np.vstack([before, after])))
    assert "not following: 2" in " ".join(capsys.readouterr().out.split())
    assert found == pytest.approx(figures(tmp_path / "clean", messages(flown("px4"))), rel=0.1)


def test_it_says_what_is_still_to_fly(tmp_path, capsys):
    code, written = calibrate(tmp_path, messages(flown("px4")[:450]))  # one level stop
    advice = capsys.readouterr().err
    assert code == 1 and not written.exists()
    assert "at least 4 m/s" in advice and "the opposite way" in advice and "climb or" in advice


def test_a_twist_in_the_wrong_frame_is_refused(tmp_path, capsys):
    mine = tmp_path / "mine.yaml"
    mine.write_text(find_config("px4").read_text().replace("frame: body", "frame: world"))
    code, written = calibrate(tmp_path, messages(flown("px4")), config=mine)
    assert code == 2 and "state.twist_frame" in capsys.readouterr().err and not written.exists()


def test_a_measured_velocity_is_not_taken_for_the_commands(tmp_path, capsys):
    rows = flown("own")
    entries = [each for each in messages(rows) if each[0] != COMMANDS]
    entries += [each for each in messages(rows, split=True) if each[0] == VELOCITY]
    code, written = calibrate(tmp_path, entries)
    assert code == 2 and "--topic cmd_vel" in capsys.readouterr().err and not written.exists()
