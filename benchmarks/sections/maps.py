"""The peak memory that a map takes, against its cells. Each is read in a fresh process."""

import array
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace as Fields

import numpy as np
from PIL import Image

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.analysis.saved_map import check_map
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.surroundings import build_surroundings
from benchmarks.report import Report
from benchmarks.timing import memory

SIDE = 8000  # cells
_YAML = """{image: %s, resolution: 0.05, origin: [-2.5, -2.5, 0], negate: 0,
occupied_thresh: 0.65, free_thresh: 0.25}"""
_SOURCES = {  # the image's name and mode, and the key that names its YAML file
    "PGM": ("map.pgm", "L", "map.file"),
    "PNG, grey": ("map.png", "L", "map.file"),
    "PNG, RGBA": ("map.png", "RGBA", "map.file"),
    "speed mask from a PGM": ("map.pgm", "L", "speed_mask.file"),
    "`check` of a PGM": ("map.pgm", "L", "map.file"),
    "OccupancyGrid": ("", "", "map.topic"),
}


def _save(image: Path, mode: str, side: int) -> str:
    """Rooms of 5 m, and a half that is unexplored."""
    shades = np.full((side, side), 254, np.uint8)
    shades[::100], shades[:, ::100], shades[: side // 2] = 0, 0, 205
    Image.fromarray(shades).convert(mode).save(image, compress_level=1)
    (path := image.with_suffix(".yaml")).write_text(_YAML % image.name)
    return str(path)


def _grid_message(side: int) -> Fields:
    origin = Fields(position=Fields(x=-2.5, y=-2.5, z=0), orientation=Fields(x=0, y=0, z=0, w=1))
    info = Fields(height=side, width=side, resolution=0.05, origin=origin)
    data = array.array("b", [100] + [0] * 99) * (side * side // 100)
    return Fields(header=Fields(frame_id=""), info=info, data=data)


def _measure(source: str, side: int, keys: dict[str, object]) -> float:
    jackal = find_config("jackal")
    build_surroundings(SafetyFilter.from_yaml(jackal))  # for all that it imports and loads
    safety = SafetyFilter.from_yaml(jackal, keys)
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = memory()
    if "check" in source:
        assert check_map(safety)
    else:
        world = build_surroundings(safety)
        assert world
        if "map.topic" in keys:
            world.add_map_message(_grid_message(side))
        world.add_pose(0.0, (0.0, 0.0, 0.0))
        assert str(world.update(0.0)).startswith("scan never came")  # and no fault of the map's
    return (memory("VmHWM") - before) / side**2


def peak_per_cell(source: str, side: int, folder: Path) -> float:
    """Bytes, from before a square map of this `side` is there until the filter has its points."""
    name, mode, key = _SOURCES[source]
    keys: dict[str, object] = {key: _save(folder / name, mode, side) if name else "map"}
    if "check" in source:
        keys["map.unknown_is_occupied"] = True
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, source, side, keys).result()


def map() -> Report:
    report = Report((f"{SIDE} x {SIDE} cells", "peak memory, MB", "bytes a cell"))
    for source in _SOURCES:
        with tempfile.TemporaryDirectory() as folder:
            peak = peak_per_cell(source, SIDE, Path(folder))
        report.add(source, f"{peak * SIDE**2 / 1e6:.0f}", f"{peak:.2f}")
    return report
