"""Which message carries the state and the commands, and in which of its fields."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from backup_cbf_ros.core.model import Model
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.parameters.spelling import refusal

ARRAY = "std_msgs/msg/Float64MultiArray"
JOINT_STATE = "sensor_msgs/msg/JointState"
TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"

_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_INDEX = r"-?[0-9]+"
_STEP = r"[a-z][a-z0-9_]*(\[(-1|[0-9]{1,3})\])?"
_FIELD = re.compile(rf"({_STEP}\.)*({_STEP}|[a-z][a-z0-9_]*\[(?!{_INDEX}\])[^][]+\])")
_BY_INDEX = re.compile(rf"(position|velocity|effort|\w+\[.*\]\.\w+)\[{_INDEX}\]")


def of_joint(field: str, joint: str) -> str:
    """The path of a `joint` in the list `field`. A name that could be an index is quoted."""
    return f"{field}['{joint}']" if re.fullmatch(_INDEX, joint) else f"{field}[{joint}]"


@dataclass(frozen=True)
class Messages:
    """What a robot's topics usually carry.

    Attributes:
        state: The type of `state`, unless `state.type` is given.
        command: The type of `cmd_in` and `cmd_out`, likewise.
        fields: For each type, the field that holds each state or command, by its name.
        stand_ins: For a value that a type has no field for, the name of one that it carries in
            its place. The robot's `Translator` converts between the two.
        attitude: For a type of state, the fields of a quaternion. They are read after the states,
            for a `Translator` that turns the vectors of every message into the model's frame.
        out_fields: For some types, other fields for `cmd_out`.
    """

    state: str = ARRAY
    command: str = ARRAY
    fields: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    attitude: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    out_fields: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def twist_axes(self, names: Iterable[str]) -> dict[str, str]:
        """Those of `names` that a Twist carries, by their fields, such as "linear.x"."""
        usual = self.fields.get(TWIST, {})
        return {usual[name]: name for name in names if name in usual}


@dataclass(frozen=True)
class MessageLayout:
    """One topic's message."""

    type: str  # package/msg/Name
    fields: tuple[str, ...]  # one for each value; empty for the whole of an array's `data`
    type_key: str  # the parameters that set the two, for errors and advice
    fields_key: str
    is_translated: bool = False  # it carries a stand-in, such as a yaw rate for a steering angle
    may_be_stamped: bool = False  # a Twist that nobody asked for, so the peers decide

    @property
    def warning(self) -> str:
        """A sentence if joints are read by their place in a message, which drivers change."""
        indexed = [path for path in self.fields if _BY_INDEX.fullmatch(path)]
        if self.type not in (JOINT_STATE, TRAJECTORY) or not indexed:
            return ""
        return (
            f"{self.fields_key} has {indexed[0]}, but the order of joints in a {self.type} varies: "
            f"name the joint, as in {indexed[0].rpartition('[')[0]}[elbow_joint]"
        )

    @property
    def variants(self) -> tuple["MessageLayout", ...]:
        """Itself, and then what else the topic may carry."""
        if not self.may_be_stamped:
            return (self,)
        fields = tuple(f"twist.{name}" for name in self.fields)
        return self, replace(self, type=TWIST_STAMPED, fields=fields, may_be_stamped=False)


class Layouts(NamedTuple):
    """The node's three main topics."""

    state: MessageLayout
    command_in: MessageLayout
    command_out: MessageLayout


def read_layouts(values: Values, model: Model, usual: Messages) -> Layouts:
    """The layouts that `values` gives for `model`, or else the `usual` ones. Raises ConfigError."""
    outgoing = replace(usual, fields={**usual.fields, **usual.out_fields})
    return Layouts(
        _layout(values, "state.", usual.state, model.states, usual),
        _layout(values, "command.in_", usual.command, model.inputs, usual),
        _layout(values, "command.out_", usual.command, model.inputs, outgoing),
    )


def _layout(
    values: Values, side: str, default: str, names: Sequence[str], messages: Messages
) -> MessageLayout:
    type_key, fields_key = side + "type", side + "fields"
    written = values.get(type_key) or default
    if not (match := _TYPE.fullmatch(written)):
        raise refusal(type_key, f"must be a message type such as {TWIST}, not '{written}'")
    message_type, fields = "/msg/".join(match.groups()), values.get(fields_key)
    is_open = message_type == TWIST and not values.get(type_key)
    if fields:
        _check_fields(fields_key, fields, names)
        return MessageLayout(
            message_type, tuple(fields), type_key, fields_key, may_be_stamped=is_open
        )
    if message_type == ARRAY:
        return MessageLayout(message_type, (), type_key, fields_key)

    usual = messages.fields.get(message_type, {})
    stand_ins = {name: other for name, other in messages.stand_ins.items() if other in usual}
    wanted = [stand_ins.get(name, name) for name in names]
    if missing := [name for name in wanted if name not in usual]:
        raise refusal(
            type_key,
            f"is {message_type}, which has no usual field for '{missing[0]}': "
            f"set {fields_key} to one field for each of: {', '.join(names)}",
        )
    fields = tuple(usual[name] for name in wanted)
    _check_fields(fields_key, fields, names)
    fields += messages.attitude.get(message_type, ())
    is_translated = wanted != [*names] or bool(messages.attitude)
    return MessageLayout(message_type, fields, type_key, fields_key, is_translated, is_open)


def _check_fields(key: str, fields: Sequence[str], names: Sequence[str]) -> None:
    if not len(fields) == len(set(fields)) == len(names):
        raise refusal(key, f"needs a field of its own for each of: {', '.join(names)}")
    for name in fields:
        if not _FIELD.fullmatch(name):
            raise refusal(
                key, f"has '{name}', which is not a field such as linear.x or position[joint]"
            )
