"""A map_server map: a YAML file and the image that it names."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.config.document import read_document
from backup_cbf_ros.config.map_image import MODES, Legend, read_strips
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import nearest, quote
from backup_cbf_ros.parameters.text import FilePath
from backup_cbf_ros.perception.readings import Grid, SensingError, blocked

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
UNEXPLORED_GREY = 205  # what map_saver paints unknown cells


def load_map(path: FilePath) -> Grid:
    """The grid that map_server would publish. Where its versions differ, a cell is blocked."""
    return _read(path, marks_unexplored=False)[0]


def open_unexplored_cells(path: FilePath) -> tuple[Grid, NDArray[np.bool_]]:
    """The grid, and those of its cells that were saved as unknown but are read as free."""
    return _read(path, marks_unexplored=True)


def _read(path: FilePath, marks_unexplored: bool) -> tuple[Grid, NDArray[np.bool_]]:
    keys = read_document(path)
    try:
        _check_keys(keys)
        origin = keys["origin"]
        if not isinstance(origin, list) or len(origin) != 3:
            raise ConfigError("origin must be [x, y, yaw]")
        x, y, yaw = (_number(value, "origin") for value in origin)
        resolution, legend = _number(keys["resolution"], "resolution"), _legend(keys)
        cells, marks = np.empty((0, 0), np.int8), np.empty((0, 0), bool)
        for shape, rows, pixels in read_strips(Path(path).parent / str(keys["image"])):
            if not cells.size:
                cells = np.empty(shape, np.int8)
                marks = np.empty(shape, bool) if marks_unexplored else marks
            cells[rows] = legend.cells(pixels)
            if marks_unexplored:
                is_free = ~blocked(cells[rows], unknown_is_occupied=True)
                marks[rows] = pixels.of_grey(UNEXPLORED_GREY) & is_free
        return Grid(cells, resolution, (x, y, yaw)), marks
    except (ConfigError, SensingError) as error:
        raise ConfigError(f"the map {path}: {error}") from error


def _check_keys(keys: Any) -> None:
    if not isinstance(keys, dict):
        raise ConfigError(f"it must be a map_server YAML file, with {', '.join(_REQUIRED)}")
    absent = {*_REQUIRED, "mode"} - set(keys)
    for key in set(keys) - {*_REQUIRED, "mode"}:
        # Other tools add keys of their own, so only a near miss is an error.
        if meant := nearest(key, absent, cutoff=0.75):
            raise ConfigError(f"unknown key {quote(key)}. Did you mean '{meant}'?")
    for key in _REQUIRED:
        if keys.get(key) is None:
            raise ConfigError(f"{key} is missing")


def _number(value: Any, key: str) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise ConfigError(f"{key} must be a finite number, not {quote(str(value))}")


def _legend(keys: dict[str, Any]) -> Legend:
    mode, negate = str(keys.get("mode") or MODES[0]).lower(), str(keys["negate"]).lower()
    if mode not in MODES:
        raise ConfigError(f"mode must be one of {', '.join(MODES)}, not {quote(mode)}")
    if negate not in ("0", "1", "0.0", "1.0", "false", "true"):
        raise ConfigError(f"negate must be 0 or 1, not {quote(negate)}")
    free, occupied = (_number(keys[key], key) for key in ("free_thresh", "occupied_thresh"))
    if not 0 <= free <= occupied <= 1:
        raise ConfigError(
            f"free_thresh ({free:g}) and occupied_thresh ({occupied:g}) must be in that order, "
            "from 0 to 1"
        )
    return Legend(mode, negate in ("1", "1.0", "true"), free, occupied)
