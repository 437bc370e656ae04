"""How a parameter is declared. Its validation, ROS descriptor and documentation come from this.

Keys that every model takes are declared in this package, and a robot's own in its folder of
`robots/`. Both are imported with the library, so they must not import SciPy, Matplotlib or ROS.

A name with `<...>` parts declares a family, such as `constants.<name>` or `sensors.<name>.topic`.
Giving any key under `sensors.front` fills in the defaults of all the others under it. Read a
family with `members(values, "sensors")` and `section(values, "sensors.front")`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeAlias

from backup_cbf_ros.obstacles.footprint import Point

# Dotted name -> a value that ROS can carry (lists are flat), or None for an optional key unset.
Values: TypeAlias = Mapping[str, Any]
SCHEMES = "package://", "file://"  # a path that starts with one is not relative


class Kind(Enum):
    """The type of a parameter, worded for errors and for the docs."""

    BOOL = "true or false"
    INTEGER = "whole number"
    DOUBLE = "number"  # always finite; `5` is taken for `5.0`
    STRING = "text"
    EXPRESSION = "expression"  # held as text; a number is taken too
    PATH = "path"  # held as text; in a file, a relative path starts at that file
    DOCUMENT = "document"  # long text, which ROS also carries on a latched topic of its name
    DOUBLE_ARRAY = "list of numbers"
    STRING_ARRAY = "list of names"
    POLYGON = "polygon"  # held as [x0, y0, x1, ...]; Nav2's "[[x0, y0], ...]" is taken too


@dataclass(frozen=True)
class Parameter:
    """One key, or one family of keys. Ranges and choices hold for each item of a list."""

    name: str
    kind: Kind
    default: Any  # None: the key is optional, and None in `Values` unless given
    description: str  # one or two sentences, with the unit
    minimum: float | None = None  # inclusive
    maximum: float | None = None  # inclusive
    positive: bool = False  # refuses zero and below
    choices: Sequence[str] = ()
    length: tuple[int, int] = (0, 256)  # fewest and most items of a list, or corners of a polygon
    live: bool = False  # may change while the filter runs
    required: bool = False  # must be given; in a family, by each member
    is_fact: bool = False  # true whether safe or not, so a live change is never refused as unsafe


def live_figure(
    name: str,
    description: str,
    span: tuple[float, float],
    default: float | None = None,
    **flags: Any,
) -> Parameter:
    """A number under `robot` that can be tuned live."""
    return Parameter(f"robot.{name}", Kind.DOUBLE, default, description, *span, live=True, **flags)


def section(values: Values, prefix: str) -> dict[str, Any]:
    """The values under `prefix`, by the rest of their names, in alphabetical order."""
    start = prefix + "."
    return {
        key[len(start) :]: values[key] for key in sorted(k for k in values if k.startswith(start))
    }


def members(values: Values, prefix: str) -> list[str]:
    """The names directly under `prefix`, in alphabetical order: ROS keeps no other."""
    return sorted({key.partition(".")[0] for key in section(values, prefix)})


def corners(polygon: Sequence[float]) -> tuple[Point, ...]:
    """The points of a `Kind.POLYGON` value."""
    return tuple(zip(polygon[::2], polygon[1::2], strict=True))
