"""A map's image as occupancy, read in both of the ways that Nav2's map_server has had.

Up to Iron it takes the mean of the channels, and a pixel on a threshold is between the two. From
Jazzy it takes the luma in 8 bits, and such a pixel is free or occupied. Of the two readings, each
cell gets the one that blocks.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.config.map_strips import strips
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.perception.readings import (
    FREE,
    MAX_MAP_CELLS,
    OCCUPIED,
    UNKNOWN,
    blocked,
    check_size,
)

MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "TIFF", "JPEG", "GIF")  # PPM covers PGM
_FULL = 255
# Rec. 601, rounded to 16 bits and then cut down to 8, as by Ubuntu's GraphicsMagick.
_LUMA = (0.299, 0.587, 0.114, 0.5 / 257 - 0.5)


@dataclass(frozen=True)
class Pixels:
    """A strip of an image, with its bottom row first as in a grid."""

    total: NDArray[np.uint16]  # red + green + blue
    luma: NDArray[np.uint8]
    alpha: NDArray[np.uint8] | None

    def of_grey(self, level: int) -> NDArray[np.bool_]:
        """Which pixels have this grey."""
        return np.asarray((self.luma == level) & (self.total == 3 * level))


@dataclass(frozen=True)
class Legend:
    """The keys of a map's YAML file that say what a shade means."""

    mode: str
    negate: bool
    free_thresh: float
    occupied_thresh: float

    def cells(self, pixels: Pixels) -> NDArray[np.int8]:
        """Each pixel's occupancy."""
        total, channels, alpha = pixels.total, 3, pixels.alpha
        if alpha is not None and self.mode == "trinary":
            total, channels = total + alpha, 4
        by_mean = self._values(np.arange(channels * _FULL + 1) / (channels * _FULL), False)[total]
        by_luma = self._values(np.arange(_FULL + 1, dtype=np.float32) / _FULL, True)[pixels.luma]
        if alpha is not None and self.mode != "raw":
            by_luma[alpha < _FULL] = UNKNOWN
            # The colour under a clear background is an accident of the editor, and often black.
            by_mean[alpha == 0 if self.mode == "trinary" else alpha < _FULL] = UNKNOWN
        cells = np.maximum(by_mean, by_luma)
        unknown = np.minimum(by_mean, by_luma) == UNKNOWN
        cells[unknown & ~blocked(cells, unknown_is_occupied=False)] = UNKNOWN
        return np.asarray(cells)

    def _values(self, light: NDArray[Any], inclusive: bool) -> NDArray[np.int8]:
        """The occupancy of each shade. Their precision decides which are on a threshold."""
        if self.mode == "raw":
            level = np.rint(_FULL * light)
            return np.where(level <= OCCUPIED, level, UNKNOWN).astype(np.int8)
        free, occupied = np.array([self.free_thresh, self.occupied_thresh], dtype=light.dtype)
        chance = light if self.negate else 1 - light
        share = (np.clip(chance, free, occupied) - free) / (occupied - free or 1)
        values = np.rint(OCCUPIED * share) if self.mode == "scale" else np.full(len(light), UNKNOWN)
        values[chance <= free if inclusive else chance < free] = FREE
        values[chance >= occupied if inclusive else chance > occupied] = OCCUPIED
        return np.asarray(values, dtype=np.int8)


def read_strips(path: Path) -> Iterator[tuple[tuple[int, int], slice, Pixels]]:
    """From an image of any depth, with or without a palette.

    Gives the shape of the whole grid, some of its rows, and their pixels.
    """
    from PIL import Image  # a tenth of a second that a robot with no map need not spend

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our limit is lower
            opened = Image.open(path, formats=_FORMATS)
        with opened as image:
            check_size(image.width * image.height, MAX_MAP_CELLS, "cells")
            shape, end = (image.height, image.width), image.height
            for strip in strips(image):
                yield shape, slice(end - strip.height, end), _pixels(strip)
                end -= strip.height
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ConfigError(f"cannot read its image {path}: {cause}") from error


def _pixels(image: Any) -> Pixels:
    clear = image.info.get("transparency")
    if image.mode.startswith("I"):  # 16 bits, which `convert` would clip
        return _from_16_bits(np.asarray(image)[::-1], clear)
    has_alpha = clear is not None or "A" in image.getbands()
    coloured = image.convert("RGBA")
    grey = coloured.convert("RGB").convert("L", _LUMA)
    rgba, luma = np.asarray(coloured)[::-1], np.asarray(grey)[::-1]
    total = rgba[..., 0].astype(np.uint16) + rgba[..., 1] + rgba[..., 2]
    return Pixels(total, luma, rgba[..., 3] if has_alpha else None)


def _from_16_bits(greys: NDArray[Any], clear: int | None) -> Pixels:
    level = np.clip(greys, 0, 65535).astype(np.float32) / 257
    alpha = None if clear is None else np.where(greys == clear, 0, _FULL).astype(np.uint8)
    return Pixels(np.rint(3 * level).astype(np.uint16), level.astype(np.uint8), alpha)
