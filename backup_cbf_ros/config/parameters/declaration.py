"""How a parameter is declared. Its validation, ROS descriptor and documentation come from this.

To add parameters, put a module in this package. It may define:

    PARAMETERS = (Parameter(...), ...)            # valid with every model
    MODELS = {"diff_drive": BuiltIn(...), ...}    # values of `system.model`

    def check(values: Values, model: Model) -> None:
        ...                                       # rules across keys; raises ConfigError

The first line of its docstring heads its table in docs/parameters.md. It is imported with the
library, so it must not import SciPy, Matplotlib or ROS at the top. An error message that names
a key in full, such as `robot.radius`, is given that key's file and line.

A name with `<...>` parts declares a family, such as `constants.<name>` or `sensors.<name>.topic`.
Giving any key under `sensors.front` fills in the defaults of all the others under it. Read a
family with `members(values, "sensors")` and `section(values, "sensors.front")`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, TypeAlias

from backup_cbf_ros.core.model import Model
from backup_cbf_ros.obstacles.footprint import Point

# Dotted name -> a value that ROS can carry (lists are flat), or None for an optional key unset.
Values: TypeAlias = Mapping[str, Any]


class Kind(Enum):
    """The type of a parameter, worded for errors and for the docs."""

    BOOL = "true or false"
    INTEGER = "whole number"
    DOUBLE = "number"  # always finite; `5` is taken for `5.0`
    STRING = "text"
    EXPRESSION = "expression"  # held as text; a number is taken too
    PATH = "path"  # held as text; in a file, a relative path starts at that file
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


@dataclass(frozen=True)
class BuiltIn:
    """A robot that `system.model` can name.

    `build` gets all the checked values and runs again on each live change, so a live parameter
    must reach the model only through its constants or limits. `backup.horizon` and `backup.steps`
    are None unless given; where given, they replace the model's own afterwards.
    """

    build: Callable[[Values], Model]
    parameters: Sequence[Parameter] = ()  # valid with this model only; models may share them
    defaults: Values = field(default_factory=dict)  # other defaults, such as {"filter.alpha": 4.0}


def section(values: Values, prefix: str) -> dict[str, Any]:
    """The values under `prefix`, by the rest of their names, in alphabetical order."""
    start = len(prefix) + 1
    return {key[start:]: values[key] for key in sorted(values) if key.startswith(prefix + ".")}


def members(values: Values, prefix: str) -> list[str]:
    """The names directly under `prefix`, in alphabetical order: ROS keeps no other."""
    return sorted({key.partition(".")[0] for key in section(values, prefix)})


def corners(polygon: Sequence[float]) -> tuple[Point, ...]:
    """The points of a `Kind.POLYGON` value."""
    return tuple(zip(polygon[::2], polygon[1::2], strict=True))
