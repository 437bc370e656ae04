"""Numbers out of a message, by the paths of its fields. Any object with the attributes will do."""

import math
import re
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

ANGLES = ("roll", "pitch", "yaw")  # what a quaternion offers beside its own fields

Getter: TypeAlias = Callable[[Any], Any]


class BadMessageError(ValueError):
    """A message that does not hold what it should. The text follows the input's name."""


def steps(path: str) -> list[str | int]:
    """`points[0].x` as ["points", 0, "x"]."""
    return [int(step) if step.isdigit() else step for step in re.findall(r"\w+", path)]


def reader(paths: Sequence[str]) -> Callable[[Any], list[float]]:
    """A function from a message to its values. With no paths, it gives all of `data`."""
    if not paths:
        return lambda message: list(message.data)
    getters = [_getter(path) for path in paths]

    def read(message: Any) -> list[float]:
        try:
            return [float(get(message)) for get in getters]
        except IndexError:
            raise BadMessageError(f"is too short for {', '.join(paths)}") from None

    return read


def follow(value: Any, route: Sequence[str | int]) -> Any:
    """What lies at the end of some `steps`."""
    for step in route:
        value = value[step] if isinstance(step, int) else getattr(value, step)
    return value


def _getter(path: str) -> Getter:
    *route, last = steps(path)
    if last in ANGLES:
        return lambda message: _angle(follow(message, route), str(last))
    if "[" in path:
        return lambda message: follow(message, [*route, last])
    return attrgetter(path)


def _angle(holder: Any, name: str) -> float:
    """A field of that name, or else a quaternion's angle about a fixed axis (REP 103)."""
    if hasattr(holder, name):
        return float(getattr(holder, name))
    x, y, z, w = holder.x, holder.y, holder.z, holder.w
    square = x * x + y * y + z * z + w * w
    if not 1e-6 < square < math.inf:
        raise BadMessageError("has a quaternion that is zero or not finite")
    if name == "yaw":
        return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    if name == "roll":
        return math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
    return math.asin(min(max(2 * (w * y - z * x) / square, -1.0), 1.0))
