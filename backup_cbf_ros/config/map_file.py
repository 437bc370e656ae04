"""A map_server map: a YAML file and the image that it names."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.config.document import read_document
from backup_cbf_ros.config.spelling import nearest, quote
from backup_cbf_ros.config.text import FilePath
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.sensing.readings import (
    FREE,
    MAX_MAP_CELLS,
    OCCUPIED,
    UNKNOWN,
    Grid,
    SensingError,
    check_size,
)

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "TIFF", "JPEG", "GIF")  # PPM covers PGM
_WHITE = 3 * 255  # a shade is the sum of red, green and blue


def load_map(path: FilePath) -> Grid:
    """The grid that map_server would publish, except that a transparent pixel is unknown."""
    keys = read_document(path)
    try:
        _check_keys(keys)
        origin = keys["origin"]
        if not isinstance(origin, list) or len(origin) != 3:
            raise ConfigError("origin must be [x, y, yaw]")
        x, y, yaw = (_number(value, "origin") for value in origin)
        resolution, values = _number(keys["resolution"], "resolution"), _cell_values(keys)
        shades, opaque = _read_image(Path(path).parent / str(keys["image"]))
        cells = values[shades]
        cells[~opaque] = UNKNOWN
        return Grid(np.ascontiguousarray(cells[::-1]), resolution, (x, y, yaw))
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


def _cell_values(keys: dict[str, Any]) -> NDArray[np.int8]:
    """The cell's value for each shade."""
    mode, negate = str(keys.get("mode") or _MODES[0]).lower(), str(keys["negate"]).lower()
    if mode not in _MODES:
        raise ConfigError(f"mode must be one of {', '.join(_MODES)}, not {quote(mode)}")
    if negate not in ("0", "1", "0.0", "1.0", "false", "true"):
        raise ConfigError(f"negate must be 0 or 1, not {quote(negate)}")
    free, occupied = (_number(keys[key], key) for key in ("free_thresh", "occupied_thresh"))
    if not 0 <= free <= occupied <= 1:
        raise ConfigError(
            f"free_thresh ({free:g}) and occupied_thresh ({occupied:g}) must be in that order, "
            "from 0 to 1"
        )
    light = np.arange(_WHITE + 1) / _WHITE
    if mode == "raw":
        level = np.rint(255 * light)
        return np.where(level <= OCCUPIED, level, UNKNOWN).astype(np.int8)
    chance = light if negate in ("1", "1.0", "true") else 1 - light
    scaled = np.rint(OCCUPIED * (np.clip(chance, free, occupied) - free) / (occupied - free or 1))
    values = scaled if mode == "scale" else np.full(len(light), UNKNOWN)
    values[chance < free] = FREE
    values[(chance > occupied) | (chance == 1)] = OCCUPIED
    return np.asarray(values, dtype=np.int8)


def _read_image(path: Path) -> tuple[NDArray[np.uint16], NDArray[np.bool_]]:
    """Each pixel's shade, and whether it is opaque."""
    from PIL import Image  # a tenth of a second that a robot with no map need not spend

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our limit is lower
            with Image.open(path, formats=_FORMATS) as image:
                check_size(image.width * image.height, MAX_MAP_CELLS, "cells")
                if image.mode.startswith("I"):  # 16 bits, which `convert` would clip
                    shades = np.rint(np.clip(np.asarray(image) / 65535, 0, 1) * _WHITE)
                    return shades.astype(np.uint16), np.ones(shades.shape, dtype=bool)
                pixels = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ConfigError(f"cannot read its image {path}: {cause}") from error
    shades = pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2]
    return shades, pixels[..., 3] == 255
