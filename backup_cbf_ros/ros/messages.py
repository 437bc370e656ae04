"""Any message type as a list of numbers, and back."""

import importlib
import re
from collections.abc import Sequence
from typing import Any

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import suggest
from backup_cbf_ros.robots.messages import TRAJECTORY, MessageLayout
from backup_cbf_ros.runtime.fields import ANGLES, follow, joint_of, names_field, steps

_FLOATS = ("double", "float")
_NUMBER = re.compile(r"double|float|u?int\d+")
_LIST = re.compile(r"sequence<(?P<growing>[\w/]+)(, (?P<bound>\d+))?>|(?P<fixed>[\w/]+)\[\d+\]")
_QUATERNION = "geometry_msgs/Quaternion"


def message_class(name: str, needed_by: str) -> Any:
    """The class of `package/msg/Name`."""
    package, *_, short = name.split("/")
    try:
        module = importlib.import_module(f"{package}.msg")
    except ImportError:
        raise ConfigError(
            f"{needed_by} needs {name}, but the package {package} is not installed or not sourced"
        ) from None
    known = [key for key, value in vars(module).items() if hasattr(value, "SLOT_TYPES")]
    if short not in known:
        raise ConfigError(f"{needed_by}: {package} has no message {short}.{suggest(short, known)}")
    return getattr(module, short)


def template(layout: MessageLayout, *, writable: bool) -> Any:
    """An empty message with room for each of the layout's fields. Raises ConfigError."""
    message = message_class(layout.type, layout.type_key)()
    for path, route in zip(layout.fields, _routes(layout), strict=True):
        try:
            if joint_of(path) and not isinstance(getattr(message, names_field(message), 0), list):
                raise LookupError("names a joint, but that type has no list of names.")
            kind = _make_room(message, route, writable)
            if not (kind in _FLOATS if writable else _NUMBER.fullmatch(kind)):
                raise LookupError(f"holds {kind}, not a {'float' if writable else 'number'}.")
        except LookupError as error:
            raise ConfigError(f"{layout.fields_key}: '{path}' of {layout.type} {error}") from None
    return message


def _joints(layout: MessageLayout) -> list[str]:
    return list(dict.fromkeys(filter(None, map(joint_of, layout.fields))))


def _routes(layout: MessageLayout) -> list[list[str | int]]:
    """The steps to each field, in a message that lists the layout's joints in their order."""
    joints = _joints(layout)
    return [
        [*steps(path), *([joints.index(joint)] if (joint := joint_of(path)) else [])]
        for path in layout.fields
    ]


def has_header(message: Any) -> bool:
    """Whether a message carries a stamp and a frame."""
    return bool(message.get_fields_and_field_types().get("header") == "std_msgs/Header")


def seconds(stamp: Any) -> float:
    """A builtin_interfaces Time."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


class Writer:
    """Fills one message over and over. No field but the layout's is ever written.

    A trajectory of named joints is due in `period` seconds. Its stamp stays zero, for "now".
    """

    def __init__(self, layout: MessageLayout, period: float = 0.0) -> None:
        self.message = template(layout, writable=True)
        routes, joints = _routes(layout), _joints(layout)
        is_streamed = layout.type == TRAJECTORY and bool(joints)
        self.is_stamped = has_header(self.message) and not is_streamed
        if joints:
            setattr(self.message, names_field(self.message), joints)
        for point in self.message.points if is_streamed else ():
            due = point.time_from_start
            due.sec, due.nanosec = divmod(round(1e9 * period), 10**9)
        self._slots = [(follow(self.message, route[:-1]), route[-1]) for route in routes]

    def fill(self, values: Sequence[float]) -> Any:
        """The message, holding `values`."""
        if not self._slots:
            self.message.data = values
        for (holder, slot), value in zip(self._slots, values, strict=False):
            if isinstance(slot, int):
                holder[slot] = value
            else:
                setattr(holder, slot, value)
        return self.message


def _make_room(holder: Any, route: Sequence[str | int], writable: bool) -> str:
    """Walk to a field, growing the lists on the way, and give its type."""
    kind = ""
    for step in route:
        if isinstance(step, int):
            kind = _grow(holder, kind, step)
        elif kind == _QUATERNION and step in ANGLES and not writable:
            holder, kind = 0.0, "double"
            continue
        else:
            fields: dict[str, str] = getattr(holder, "get_fields_and_field_types", dict)()
            if step not in fields:
                raise LookupError(f"has no field '{step}'.{suggest(step, list(fields))}")
            kind = fields[step]
        holder = follow(holder, [step])
    return kind


def _grow(items: Any, kind: str, index: int) -> str:
    if not (match := _LIST.fullmatch(kind)):
        raise LookupError(f"has an index on {kind}, which is not a list.")
    item = match["fixed"] or match["growing"]
    if index >= (len(items) if match["fixed"] else int(match["bound"] or index + 1)):
        raise LookupError(f"has an index past the end of {kind}.")
    while len(items) <= max(index, 0):
        items.append(message_class(item, kind)() if "/" in item else 0)
    return item
