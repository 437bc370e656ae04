"""Which message carries the state and the commands, and in which of its fields."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from backup_cbf_ros.config.parameters.declaration import Values
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model

ARRAY = "std_msgs/msg/Float64MultiArray"
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"

_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_STEP = r"[a-z][a-z0-9_]*(\[[0-9]{1,3}\])?"
_FIELD = re.compile(rf"{_STEP}(\.{_STEP})*")


def _under(prefix: str, fields: Mapping[str, str]) -> dict[str, str]:
    return {name: f"{prefix}.{field}" for name, field in fields.items()}


_POSE = {"x": "position.x", "y": "position.y", "z": "position.z", "yaw": "orientation.yaw"}
_TWIST = {"v": "linear.x", "vx": "linear.x", "vy": "linear.y", "omega": "angular.z"}
_DRIVE = {"v": "speed", "steering": "steering_angle"}
_USUAL_FIELDS = {
    ODOMETRY: _under("pose.pose", _POSE) | _under("twist.twist", _TWIST),
    TWIST: _TWIST,
    TWIST_STAMPED: _under("twist", _TWIST),
    "ackermann_msgs/msg/AckermannDrive": _DRIVE,
    "ackermann_msgs/msg/AckermannDriveStamped": _under("drive", _DRIVE),
}


@dataclass(frozen=True)
class Layout:
    """One topic's message."""

    type: str  # package/msg/Name
    fields: tuple[str, ...]  # one for each value; empty for the whole of an array's `data`
    type_key: str  # the parameters that set the two, for errors and advice
    fields_key: str
    yaw_rate_for_steering: bool = False  # a car's last value: the message has no steering angle
    may_be_stamped: bool = False  # a Twist that nobody asked for, so the peers decide

    @property
    def variants(self) -> tuple["Layout", ...]:
        """Itself, and then what else the topic may carry."""
        if not self.may_be_stamped:
            return (self,)
        fields = tuple(f"twist.{field}" for field in self.fields)
        return self, replace(self, type=TWIST_STAMPED, fields=fields, may_be_stamped=False)


class Layouts(NamedTuple):
    """The node's three main topics."""

    state: Layout
    command_in: Layout
    command_out: Layout


def layouts(values: Values, model: Model) -> Layouts:
    """The layouts that a configuration gives or implies. Raises ConfigError."""
    is_car = values.get("system.model") == "ackermann"
    is_base = is_car or (
        model.servo is not None
        and set(model.states) <= set(_USUAL_FIELDS[ODOMETRY])
        and set(model.inputs) <= set(_TWIST)
    )
    state, command = (ODOMETRY, TWIST) if is_base else (ARRAY, ARRAY)
    return Layouts(
        _layout(values, "state.", state, model.states, is_car),
        _layout(values, "command.in_", command, model.inputs, is_car),
        _layout(values, "command.out_", command, model.inputs, is_car),
    )


def _layout(values: Values, side: str, default: str, names: Sequence[str], is_car: bool) -> Layout:
    type_key, fields_key = side + "type", side + "fields"
    written = values.get(type_key) or default
    if not (match := _TYPE.fullmatch(written)):
        raise ConfigError(f"{type_key} must be a message type such as {TWIST}, not '{written}'")
    message_type, fields = "/msg/".join(match.groups()), values.get(fields_key)
    is_open = message_type == TWIST and not values.get(type_key)
    if fields:
        _check_fields(fields_key, fields, names)
        return Layout(message_type, tuple(fields), type_key, fields_key, may_be_stamped=is_open)
    if message_type == ARRAY:
        return Layout(message_type, (), type_key, fields_key)

    usual = _USUAL_FIELDS.get(message_type, {})
    by_yaw_rate = is_car and "omega" in usual
    wanted = ["omega" if by_yaw_rate and name == "steering" else name for name in names]
    if missing := [name for name in wanted if name not in usual]:
        raise ConfigError(
            f"{type_key} is {message_type}, which has no usual field for '{missing[0]}': "
            f"set {fields_key} to one field for each of: {', '.join(names)}"
        )
    fields = tuple(usual[name] for name in wanted)
    _check_fields(fields_key, fields, names)
    return Layout(message_type, fields, type_key, fields_key, by_yaw_rate, is_open)


def _check_fields(key: str, fields: Sequence[str], names: Sequence[str]) -> None:
    if not len(fields) == len(set(fields)) == len(names):
        raise ConfigError(f"{key} needs a field of its own for each of: {', '.join(names)}")
    for field in fields:
        if not _FIELD.fullmatch(field):
            raise ConfigError(
                f"{key} has '{field}', which is not a field such as linear.x or position[0]"
            )
