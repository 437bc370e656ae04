"""CARMEN logs: their forms, their damage, and the Freiburg drive."""

import bz2
import gzip
import lzma
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from backup_cbf_ros.config import load_config
from backup_cbf_ros.replay.carmen import CarmenLog
from backup_cbf_ros.replay.records import LogError, Role
from backup_cbf_ros.replay.text_log import MAX_LINE
from support.bags import assert_acts_only_near_the_wall, carmen_text, play
from support.config_files import write
from support.rooms import configured

ROOT = Path(__file__).parents[2]
FREIBURG = ROOT.parent / "shared" / "data" / "laser" / "fr079.clf.bz2"
EXAMPLE = ROOT / "config" / "examples" / "freiburg.yaml"
TEXT = carmen_text()
AS_SAVED = {
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "byte-order mark": TEXT.partition("\nODOM")[2].join(["ODOM", ""]).encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "compressed UTF-16": gzip.compress(TEXT.encode("utf-16")),
    "code page and CRLF": ("# Gebäude\n" + TEXT).replace("\n", "\r\n").encode("cp1252"),
    "tabs and blank lines": TEXT.replace(" ", "\t").replace("\n", " \n\n"),
}


def records(folder, content):
    log = CarmenLog(write(folder, content, "drive.log"), configured())
    return list(log.records()), log


@pytest.mark.parametrize(
    "kinds",
    [("ODOM", "FLASER"), ("ROBOTLASER1",), ("ODOM", "ROBOTLASER1", "FLASER"), ("FLASER",)],
)
def test_each_kind_of_line(tmp_path, kinds):
    path = write(tmp_path, carmen_text(kinds), "drive.log")
    trace, _ = play(path, configured({"scan.mount": [0, 0, 0, 0, 0, 1.57]}))
    assert_acts_only_near_the_wall(trace)
    assert trace["state"][20, 3:] == pytest.approx([0.5, 0.0])


@pytest.mark.parametrize("form", AS_SAVED)
def test_however_it_was_saved_the_records_are_the_same(tmp_path, form):
    assert repr(records(tmp_path, AS_SAVED[form])[0]) == repr(records(tmp_path, TEXT)[0])


def test_the_yaw_rate_comes_from_the_poses_across_the_seam(tmp_path):
    lines = [
        f"ODOM 0 0 {math.remainder(3 + k / 20, math.tau)} 0 0 0 {k / 10} h 0" for k in range(9)
    ]
    found, log = records(tmp_path, "\n".join([*lines, TEXT.replace("offset 0.0", "offset -0.04")]))
    assert [each.data.numbers[4] for each in found[1:9]] == pytest.approx([0.5] * 8)
    assert log.config.values["scan.mount"][0] == -0.04


@pytest.mark.parametrize(
    ("count", "first", "last"), [(360, -90, 89.5), (361, -90, 90), (401, -50, 50)]
)
def test_the_count_of_beams_gives_their_angles(tmp_path, count, first, last):
    found, _ = records(tmp_path, f"FLASER {count} {'1 ' * count} 0 0 0 0 0 0 1 host 1")
    scan = next(each.data for each in found if each.role is Role.SENSOR)
    angles = scan.angle_min + scan.angle_increment * np.array([0, count - 1])
    assert np.degrees(angles) == pytest.approx([first, last])


def test_a_damaged_line_is_skipped_and_reported(tmp_path):
    _, notes = play(write(tmp_path, TEXT[:-500], "cut.log"), configured())
    assert "damaged lines skipped: 1 (line 84: FLASER has" in notes[-1]


def test_a_gap_of_years_or_a_clock_that_restarts_costs_nothing(tmp_path):
    later = TEXT.replace(" host", "e6 host").splitlines()[2:4]
    trace, _ = play(write(tmp_path, TEXT + "\n".join(later) + "\n" + TEXT, "a.log"), configured())
    assert 190 < len(trace) < 210 and Counter(trace.modes)["pass"] > 100
    assert (np.diff(trace["time"][:, 0]) > 0).all()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "nor a CARMEN log"),
        (carmen_text(["ODOM"]), "FLASER or ROBOTLASER1"),
        (TEXT.replace(".", ","), "line 2: PARAM has '0,0' for a number"),
        ("FLASER 999999999 1 2 3", "has 4 fields"),
        ("\n".join(TEXT.splitlines()[:4]), "too short"),
        (gzip.compress(b"1" * 5 * MAX_LINE), "longer than the limit"),
        (AS_SAVED["gzip"][:-200], "cannot read"),
    ],
    ids=["empty", "no laser", "commas", "huge count", "one scan", "endless line", "cut"],
)
def test_what_cannot_be_replayed_is_refused_with_the_cause(tmp_path, content, words):
    with pytest.raises(LogError, match=words):
        play(write(tmp_path, content, "drive.log"), configured())


@pytest.mark.filterwarnings("error")
def test_a_log_with_any_words_changed_replays_or_is_refused(tmp_path):
    rng, config, replayed = np.random.default_rng(4), configured(), 0
    odd = ["nan", "inf", "-inf", "-1", "0", "1e9", "1e999", "", "x", "\n", "ODOM", "1e-320", "\0"]
    for case in range(18):
        kinds = [("ODOM", "FLASER"), ("ROBOTLASER1",), ("FLASER",)][case % 3]
        lines = [line.split() for line in carmen_text(kinds).splitlines()[:16]]
        for row in rng.integers(len(lines), size=10):
            lines[row][rng.integers(-12, 10) % len(lines[row])] = odd[rng.integers(len(odd))]
        try:
            trace, _ = play(write(tmp_path, "\n".join(map(" ".join, lines)), "a.log"), config)
        except LogError:
            continue
        replayed += 1
        assert (np.abs(trace["sent"]) <= [1.0, 2.0]).all()
        assert not any("internal error" in reason for reason in trace.reasons)
    assert replayed > 10


@pytest.mark.skipif(not FREIBURG.exists(), reason="the Freiburg log is not beside the checkout")
def test_the_whole_freiburg_log():
    trace, notes = play(FREIBURG, load_config(EXAMPLE))
    assert len(trace) > 10_600 and not any("damaged" in note for note in notes)
    assert not any("internal error" in reason for reason in trace.reasons)
    causes = np.array(trace.causes)
    assert 0.03 < np.mean(causes != "") < 0.15
    assert np.mean(trace["asked"][causes == "unseen", 0] < 0) > 0.95
    assert np.mean(np.array(trace.tracks.counts) > 0) < 0.15  # an office, with few people about


@pytest.mark.skipif(not FREIBURG.exists(), reason="the Freiburg log is not beside the checkout")
def test_legs_that_pass_the_resting_freiburg_robot_are_tracked(tmp_path):
    lines = bz2.decompress(FREIBURG.read_bytes()).splitlines(keepends=True)
    end = write(tmp_path, b"".join(lines[-len(lines) // 15 :]), "end.log")
    trace, _ = play(end, load_config(EXAMPLE))
    assert not any("internal error" in reason for reason in trace.reasons)
    states = trace["state"].repeat(trace.tracks.counts, axis=0)
    x, y, vx, vy, _ = trace.tracks.sightings[np.abs(states[:, 3:]).max(axis=1) < 0.01].T
    assert ((np.hypot(x - 30.0, y + 21.2) < 0.6) & (vx > 0.2) & (vy > 0.2)).sum() >= 3
