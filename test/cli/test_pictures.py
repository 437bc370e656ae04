"""What `simulate` and `plot` put a robot in, and what their pictures say."""

import csv
import math

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from backup_cbf_ros.cli import plot, simulate
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.sim.figures import BLUE, ORANGE, save_figure

NOSE = 0.254  # m, the Jackal's
AISLE = "geofence.keep_in: [-1.0, -1.0, 14.0, -1.0, 14.0, 1.0, -1.0, 1.0]"


@pytest.fixture(autouse=True)
def figures(tmp_path, monkeypatch):
    """Those that the commands have saved."""
    monkeypatch.chdir(tmp_path)
    saved = []
    for command in (simulate, plot):
        monkeypatch.setattr(
            command, "save_figure", lambda f, p: (saved.append(f), save_figure(f, p))
        )
    return saved


def jackal(*keys):
    with open("mine.yaml", "w") as file:
        file.write(find_config("jackal").read_text() + "".join(f"    {key}\n" for key in keys))
    return "mine.yaml"


def hall(origin="[-2.0, -2.0, 0.0]", beyond=0):
    """8 x 4 m. Its last metre along its own x has the grey `beyond`."""
    cells = np.full((40, 80), 254, np.uint8)
    cells[[0, -1]], cells[:, 0], cells[:, 70:] = 0, 0, beyond
    with open("hall.pgm", "wb") as image, open("hall.yaml", "w") as keys:
        image.write(b"P5 80 40 255\n" + cells.tobytes())
        keys.write(f"{{image: hall.pgm, resolution: 0.1, origin: {origin}, negate: 0, ")
        keys.write("occupied_thresh: 0.65, free_thresh: 0.196}")
    return "hall.yaml"


def column(name, file="mine_run.csv"):
    with open(file, newline="") as table:
        return np.array([float(row[name]) for row in csv.DictReader(table)])


def legend(axis):
    return [text.get_text() for text in axis.get_legend().get_texts()]


def test_a_fenced_robot_drives_to_its_fence_and_is_drawn_from_above(figures, capsys):
    assert main(["simulate", jackal(AISLE)]) == 0
    assert column("x")[-1] + NOSE == pytest.approx(14.0, abs=0.1)  # the round room ends at 6.6
    above, *strips = figures[0].axes
    assert (above.get_xlabel(), above.get_ylabel()) == ("x (m)", "y (m)")
    assert {"keep_in", "footprint", "changed: keep_in"} <= {*legend(above)}
    assert {"margin (m)", "v (m/s)"} <= {each.get_ylabel() for each in strips}
    assert "round room" not in capsys.readouterr().out


def test_the_round_room_is_drawn_and_announced(figures, capsys):
    assert main(["simulate", "jackal"]) == 0
    above = figures[0].axes[0]
    assert "round room" in legend(above) and "round room" in capsys.readouterr().out
    assert above.get_xlim()[1] > column("x", "jackal_run.csv").max() + NOSE


def test_a_map_stops_the_robot_that_would_run_into_it():
    assert main(["simulate", jackal(), "--map", hall()]) == 0
    gaps = 5.0 - NOSE - column("x")
    assert 0.02 <= gaps[-1] < 0.1 and column("safe_set")[-1] == pytest.approx(gaps[-1], abs=1e-3)
    assert main(["simulate", jackal(), "--map", hall(), "--no-filter"]) == 0
    assert column("safe_set", "mine_unfiltered.csv").min() < 0


def test_the_configured_map_is_placed_and_its_unknown_part_can_be_a_wall(figures):
    turned = hall(f"[32.0, 10.0, {math.pi / 2}]", beyond=205)  # x from 28 to 32, y from 10
    mine = jackal(f"map: {{file: {turned}, unknown_is_occupied: true}}")
    assert main(["simulate", mine, "--start", f"yaw={math.pi / 2}"]) == 0
    assert column("x")[0] == pytest.approx(30.0, abs=0.3)  # the origin is off the map
    assert column("y")[-1] + NOSE == pytest.approx(17.0 - 0.05, abs=0.04)
    assert "unknown: kept out of" in legend(figures[0].axes[0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "lane_keeping", "--map", "hall.yaml"], "--map needs a system.model"),
        (["plot", "px4", "--map", "hall.yaml"], "--map needs a system.model"),
        (["simulate", "jackal", "--map", "absent.yaml"], "absent.yaml"),
        (["simulate", "jackal", "--map", "hall.yaml", "--start", "x=5.5"], "kept out of"),
        (["simulate", "jackal", "--map", "hall.yaml", "--person"], "cannot be combined"),
    ],
)
def test_a_bad_map_writes_nothing(arguments, words, tmp_path, capsys):
    hall()
    assert main(arguments) == 2 and words in capsys.readouterr().err
    assert {path.stem for path in tmp_path.iterdir()} == {"hall"}


def test_an_offset_and_a_heading_never_share_an_axis(figures):
    arguments = ["--command", "0", "0.5", "--duration", "4", "--no-filter"]
    assert main(["simulate", "lane_keeping", *arguments]) == 0
    margins = [legend(axis) for axis in figures[0].axes if axis.get_ylabel() == "margin"]
    assert sorted(margins) == [["heading_left"], ["left_edge"]]


def test_a_slice_names_the_constraint_on_each_side(figures):
    assert main(["plot", "lane_keeping", "--axes", "Y", "psi"]) == 0
    (axis,) = figures[0].axes
    keys = zip(legend(axis)[-2:], axis.get_legend().get_lines(), strict=True)
    dots = {line.get_color(): line.get_xydata() for line in axis.lines}
    edges = {name: dots[key.get_color()] for name, key in keys}
    for name, side in (("left_edge", 1), ("right_edge", -1)):
        offsets, headings = side * edges[f"limited by {name}"].T
        assert offsets.max() == pytest.approx(1.8)
        assert headings[np.abs(offsets) < 1.5].min() > 0  # inside the lane, it heads for that edge


def test_the_filters_set_shows_through_a_terminal_set_that_covers_it():
    assert main(["plot", "diff_drive", "--axes", "x", "y"]) == 0
    pixels = imread("diff_drive_sets.png")[..., :3]
    blue, orange = ((np.abs(pixels - to_rgb(c)).max(axis=2) < 0.25).mean() for c in (BLUE, ORANGE))
    assert blue > 0.2 and 0.005 < orange < blue / 3


def test_an_arms_gaps_and_joint_limits_have_their_own_units(figures):
    assert main(["simulate", "arm"]) == 0
    margins = {a.get_ylabel(): legend(a) for a in figures[0].axes if "margin" in a.get_ylabel()}
    assert all(" near " in name for name in margins["margin (m)"])
    assert all(name.endswith("at its limit") for name in margins["margin (rad)"])
    assert figures[0].axes[0].get_title() == "the end, from the side"


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("start", ["v=1e308", "x=1e300"])
def test_a_run_of_any_size_is_drawn(start):
    assert main(["simulate", "diff_drive", "--start", start, "--duration", "0.1"]) == 1
