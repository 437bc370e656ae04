"""map_server files, as tools and people save them."""

import numpy as np
import pytest
from PIL import Image

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.analysis import quick_check
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.map_file import load_map
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.sim.ground.drive import Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.world import World
from support.config_files import BASE, edited, write
from support.ground import held
from support.rooms import configured

SHADES = np.array([[0, 205, 254], [100, 255, 50]], dtype=np.uint8)
CELLS = [[-1, 0, 100], [100, -1, 0]]  # the image's top row is the grid's last
YAML = """\
image: room.pgm
resolution: 0.05
origin: [-1.0, 2.0, 0.5]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def load(folder, text=YAML, image=None, name="room.pgm"):
    (image or Image.fromarray(SHADES)).save(folder / name)
    if name != "room.pgm":
        text = edited("room.pgm", name, text)
    return load_map(write(folder, text, "room.yaml"))


@pytest.mark.parametrize(
    "text",
    [
        YAML,
        YAML.encode("utf-8-sig"),
        YAML.encode("utf-16"),
        ("# Büro\n" + YAML).replace("\n", "\r\n").encode("cp1252"),
        edited("0.05", "5e-2", YAML),
        edited("0.05", '"0.05"', YAML),
        edited("negate: 0", "negate: false", YAML),
        YAML + "mode: Trinary\nsaved_by: a mapper\n",
    ],
)
def test_however_it_was_saved_the_grid_is_the_same(tmp_path, text):
    grid = load(tmp_path, text)
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (CELLS, 0.05, (-1.0, 2.0, 0.5))


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "LA", "P"])
def test_any_kind_of_png(tmp_path, mode):
    image = Image.fromarray(SHADES).convert(mode)
    assert load(tmp_path, image=image, name="room.png").cells.tolist() == CELLS


@pytest.mark.parametrize(
    "content",
    [
        b"P2\n# text\n3 2\n255\n0 205 254\n100 255 50\n",
        b"P5\n3 2\n65535\n" + (SHADES.astype(">u2") * 257).astype(">u2").tobytes(),
    ],
)
def test_text_and_16_bit_pgm(tmp_path, content):
    write(tmp_path, content, "room.pgm")
    assert load_map(write(tmp_path, YAML, "room.yaml")).cells.tolist() == CELLS


def test_negate_scale_raw_and_transparency(tmp_path):
    negated = load(tmp_path, edited("negate: 0", "negate: 1", YAML))
    assert negated.cells.tolist() == [[-1, 100, -1], [0, 100, 100]]
    assert load(tmp_path, YAML + "mode: scale").cells.tolist() == [[91, 0, 100], [100, 0, 0]]
    assert load(tmp_path, YAML + "mode: raw").cells.tolist() == [[100, -1, 50], [0, -1, -1]]
    clear = Image.new("RGBA", (1, 1), (255, 255, 255, 0))
    assert load(tmp_path, image=clear, name="room.png").cells.tolist() == [[-1]]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("resolution:", "resolutoin:", "Did you mean 'resolution'"),
        ("negate: 0", "negate: 0\nmod: scale", "Did you mean 'mode'"),
        ("negate: 0\n", "", "negate is missing"),
        ("negate: 0", "negate: 2", "negate must be 0 or 1"),
        ("0.05", "0,05", "resolution must be a finite number"),
        ("0.05", "0", "resolution"),
        ("0.65", "65", "from 0 to 1"),
        (", 0.5]", "]", "origin must be"),
        ("-1.0", ".nan", "origin must be a finite number"),
        ("room.pgm", "gone.pgm", "gone.pgm: No such file"),
        ("room.pgm", "room.yaml", "cannot read its image"),
    ],
)
def test_a_bad_map_names_the_cause(tmp_path, old, new, words):
    with pytest.raises(ConfigError, match=words):
        load(tmp_path, edited(old, new, YAML))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"P5\n9000 9000\n255\n", "limit"),
        (b"P5\n99999 99999\n255\n", "limit"),
        (b"P5\n9 9\n255\n1", ""),
    ],
)
def test_a_huge_or_cut_image_is_refused(tmp_path, content, words):
    write(tmp_path, content, "room.pgm")
    with pytest.raises(ConfigError, match=f"room.yaml.*{words}"):
        load_map(write(tmp_path, YAML, "room.yaml"))


def test_the_maps_path_starts_at_the_configuration(tmp_path):
    config = load_config(write(tmp_path, BASE + "    map:\n      file: maps/room.yaml\n"))
    assert config.values["map.file"] == str(tmp_path / "maps" / "room.yaml")


def test_a_map_file_alone_keeps_a_robot_out(tmp_path):
    shades = np.full((80, 80), 254, dtype=np.uint8)
    shades[:, 60:] = 0  # from x = 2
    load(tmp_path, edited("2.0, 0.5", "-2.0, 0.0", YAML), Image.fromarray(shades))
    config = configured({"scan.mount": None, "map.file": str(tmp_path / "room.yaml")})
    world = World(walls=[[2.0, -2.0, 2.0, 2.0]])
    trips = [
        drive(config, world, [0.0] * 5, held(1.0, 0.0), guard, 5.0)
        for guard in (Unguarded(), Filtered(config))
    ]
    assert trips[0].closest <= 0 and 0.04 < trips[1].closest < 0.15


@pytest.mark.parametrize(
    ("colour", "change", "value"),
    [
        ((63, 72, 204), ("", ""), 100),  # by its luma; the mean of its channels is unknown
        ((0, 255, 0), ("", ""), 100),  # the other way round
        ((255, 255, 60), ("", ""), -1),  # free by its luma
        ((63, 72, 204), ("negate: 0", "negate: 0\nmode: scale"), 100),
        ((63, 72, 204), ("negate: 0", "negate: 0\nmode: raw"), 84),
        ((192, 183, 51), ("negate: 0", "negate: 1"), 100),
        ((102, 102, 102), ("0.65", "0.6"), 100),  # on the threshold
        ((255, 255, 255), ("0.196", "0.0"), -1),
        ((0, 0, 0, 200), ("", ""), 100),  # a soft brush
        ((0, 0, 0, 0), ("", ""), -1),
        ((0, 0, 0, 200), ("negate: 0", "negate: 0\nmode: scale"), -1),
        ((100, 100, 100, 0), ("negate: 0", "negate: 0\nmode: raw"), 100),
    ],
)
@pytest.mark.parametrize("palette", [False, True])
def test_a_colour_gets_the_reading_of_map_server_that_blocks(
    tmp_path, colour, change, value, palette
):
    image = Image.new("RGBA"[: len(colour)], (1, 1), colour)
    image = image.quantize() if palette else image
    assert load(tmp_path, YAML.replace(*change), image, "room.png").cells.tolist() == [[value]]


@pytest.mark.parametrize(
    ("text", "keeps_out", "warns"),
    [
        (edited("0.196", "0.25", YAML), True, True),
        (YAML + "mode: scale", True, True),
        (edited("0.196", "0.25", YAML), False, False),
        (YAML, True, False),
    ],
)
def test_unexplored_grey_that_is_read_as_free_is_a_finding(tmp_path, text, keeps_out, warns):
    load(tmp_path, edited("2.0, 0.5", "2.0, 0.0", text))
    keys = {"map.file": str(tmp_path / "room.yaml"), "map.unknown_is_occupied": keeps_out}
    found = [str(each) for each in quick_check(SafetyFilter(configured(keys)))]
    assert len(found) == warns
    assert all("free_thresh" in each and "x=-0.925 y=2.075" in each for each in found)


def test_check_names_free_thresh(tmp_path, capsys):
    load(tmp_path, edited("0.196", "0.25", YAML))
    keys = "    map:\n      file: room.yaml\n      unknown_is_occupied: true\n"
    assert main(["check", str(write(tmp_path, BASE + keys))]) == 1
    assert "free_thresh" in capsys.readouterr().out
