"""Numbers out of a message, by the paths of its fields. Any object with the attributes will do."""

import math
import re
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

from backup_cbf_ros.parameters.spelling import quote, suggest

ANGLES = ("roll", "pitch", "yaw")  # what a quaternion offers beside its own fields

_JOINT = re.compile(r"\[(?!-?[0-9]+\])([^][]+)\]$")
_LONGEST_STREAM = 0.5  # s ahead: a trajectory that ends later is a plan

Getter: TypeAlias = Callable[[Any], Any]


class BadMessageError(ValueError):
    """A message that does not hold what it should. The text follows the input's name."""


class OtherJointsError(BadMessageError):
    """A message with none of the wanted joints, as from a gripper on the same topic."""


def steps(path: str) -> list[str | int]:
    """`points[0].x` as ["points", 0, "x"]. A joint's name at its end is left out."""
    found = re.findall(r"-?\w+", _JOINT.sub("", path))
    return [int(step) if step.lstrip("-").isdigit() else step for step in found]


def joint_of(path: str) -> str | None:
    """The joint that `position[elbow]` names. One like a number needs quotes: `position['2']`."""
    return match[1].strip("'") if (match := _JOINT.search(path)) else None


def names_field(message: Any) -> str:
    """The list in which a message names its joints."""
    return "joint_names" if hasattr(message, "joint_names") else "name"


def reader(paths: Sequence[str]) -> Callable[[Any], list[float]]:
    """A function from a message to its values. With no paths, it gives all of `data`."""
    if not paths:
        return lambda message: list(message.data)
    joints = _Joints([joint for joint in map(joint_of, paths) if joint])
    getters = [_getter(path, joints) for path in paths]

    def read(message: Any) -> list[float]:
        try:
            if joints.wanted:
                joints.find(message)
            return [float(get(message)) for get in getters]
        except IndexError:
            raise BadMessageError(f"is too short for {', '.join(paths)}") from None

    return read


def follow(value: Any, route: Sequence[str | int]) -> Any:
    """What lies at the end of some `steps`."""
    for step in route:
        value = value[step] if isinstance(step, int) else getattr(value, step)
    return value


class _Joints:
    """Where the `wanted` joints are in the latest message."""

    def __init__(self, wanted: list[str]) -> None:
        self.wanted = wanted
        self.places: dict[str, int] = {}
        self._names: list[str] = []

    def find(self, message: Any) -> None:
        names = list(getattr(message, names_field(message)))
        if names != self._names or not names:
            if missing := [joint for joint in self.wanted if joint not in names]:
                error = OtherJointsError if missing == self.wanted else BadMessageError
                raise error(f"has no joint {quote(missing[0])}.{suggest(missing[0], names[:50])}")
            if twice := [joint for joint in self.wanted if names.count(joint) > 1]:
                raise BadMessageError(f"names the joint {quote(twice[0])} twice")
            self._names, self.places = names, {joint: names.index(joint) for joint in self.wanted}
        if points := getattr(message, "points", None):
            end = points[-1].time_from_start
            if end.sec + 1e-9 * end.nanosec > _LONGEST_STREAM:
                raise BadMessageError(
                    f"is a planned trajectory: only points up to {_LONGEST_STREAM:g} s ahead, as "
                    "MoveIt Servo streams them, can be filtered"
                )

    def pick(self, values: Sequence[float], joint: str) -> float:
        if len(values) != len(self._names):  # then nothing says which value is whose
            raise BadMessageError(f"names {len(self._names)} joints, but has {len(values)} values")
        return values[self.places[joint]]


def _getter(path: str, joints: _Joints) -> Getter:
    if joint := joint_of(path):
        whole = steps(path)
        return lambda message: joints.pick(follow(message, whole), joint)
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
