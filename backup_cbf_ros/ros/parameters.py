"""The configuration as ROS parameters: read at start, declared, and tuned live."""

import array
from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter

from backup_cbf_ros.config import Config
from backup_cbf_ros.config.assembly import layouts
from backup_cbf_ros.config.catalogue import belongs_to_ros, find
from backup_cbf_ros.config.foreign import notes_to
from backup_cbf_ros.core.errors import ConfigError, MissingDocumentError
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values
from backup_cbf_ros.parameters.sensor import SECTIONS, values_in_force
from backup_cbf_ros.parameters.spelling import quote, suggest
from backup_cbf_ros.ros.latched import await_document
from backup_cbf_ros.ros.startup import starting_config

_Type = RosParameter.Type
_NUMBERS = (Kind.DOUBLE_ARRAY, Kind.POLYGON)
_CONFIG = Parameter(
    "config",
    Kind.STRING,
    "",
    "A configuration file, or a shipped robot's name. Other parameters take precedence over it.",
)


class ConfiguredNode(Node):  # type: ignore[misc]
    """A node with one parameter for each key of a configuration."""

    def __init__(self, name: str, config_file: str | None) -> None:
        self._kinds: dict[str, Kind] = {}
        self._addable: list[Parameter] = []  # families whose members may come and go live
        given = [RosParameter("config", value=config_file)] if config_file else []
        try:
            super().__init__(name, parameter_overrides=given)
        except ParameterException as error:
            raise ConfigError(str(error)) from None

    def load(self, arguments: Sequence[str]) -> Config:
        """Read and declare the configuration. `arguments` are those that ROS was started with."""
        # rclpy has no public way to list the overrides without declaring them.
        given = {name: _plain(each.value) for name, each in self._parameter_overrides.items()}
        with notes_to(self.get_logger().warning):
            config = self._configured(given, arguments)
        if "use_sim_time" in config.ros_values and "use_sim_time" not in given:
            simulated = config.ros_values["use_sim_time"]
            if not isinstance(simulated, bool):
                raise ConfigError("use_sim_time must be true or false")
            self.set_parameters([RosParameter("use_sim_time", value=simulated)])
        self._declare("config", _CONFIG, given.get("config", ""))
        for key, value in config.ros_values.items():
            if key.startswith("qos_overrides."):  # declared later, each with its topic
                self._parameter_overrides.setdefault(key, RosParameter(key, value=str(value)))
        implied = {
            each.type_key: "" if each.may_be_stamped else each.type
            for each in layouts(config.values, config.problem.model)
        }
        # A sensor's keys show the defaults in force. Those of no sensor cannot be set.
        values = {
            k: v for k, v in config.values.items() if v is not None or not k.startswith(SECTIONS)
        }
        for key, value in {**values, **implied, **values_in_force(config.values)}.items():
            self._declare(key, config.declarations[key], value)
        self._addable = [each for each in config.robot.parameters if each.live and "<" in each.name]
        return config

    def _configured(self, given: Values, arguments: Sequence[str]) -> Config:
        try:
            return starting_config(given, arguments, self.get_fully_qualified_name())
        except MissingDocumentError as missing:
            given = {**given, missing.key: await_document(self, missing)}
        return self._configured(given, arguments)

    def on_tuning(self, tune: Callable[[Values], None]) -> None:
        """Pass each change to `tune`, which refuses it by raising."""

        def try_change(changes: Sequence[RosParameter]) -> SetParametersResult:
            try:
                if values := self._checked(changes):
                    tune(values)
            except Exception as error:  # whatever a bad value stirs up, the node must go on
                return SetParametersResult(successful=False, reason=str(error))
            return SetParametersResult(successful=True)

        self.add_on_set_parameters_callback(try_change)

    def set_parameters_atomically(self, parameter_list: Sequence[RosParameter]) -> Any:
        """Both parameter services end here. People write 5 for 5.0, which ROS would refuse."""
        changes, new = [self._widened(each) for each in parameter_list], {}
        for change in changes:
            if self.has_parameter(change.name):
                continue
            if not (declared := find(change.name, self._addable)):
                hint = suggest(change.name, self._kinds)
                reason = f"this node has no parameter {quote(change.name)}.{hint}"
                return SetParametersResult(successful=False, reason=reason)
            new[change.name] = declared
        for key, declared in new.items():
            self._declare(key, declared, None)
        result = super().set_parameters_atomically(changes)
        for key in {each.name for each in changes if find(each.name, self._addable)}:
            if _plain(self.get_parameter_or(key).value) == []:  # removed, or refused as it came
                self.undeclare_parameter(key)
                del self._kinds[key]
        return result

    def _widened(self, change: RosParameter) -> RosParameter:
        declared = find(change.name, self._addable)
        kind = declared.kind if declared else self._kinds.get(change.name)
        if kind is Kind.DOUBLE and change.type_ is _Type.INTEGER:
            return RosParameter(change.name, value=float(change.value))
        is_empty = change.value is not None and _plain(change.value) == []  # of any type
        if kind in _NUMBERS and (change.type_ is _Type.INTEGER_ARRAY or is_empty):
            return RosParameter(change.name, _Type.DOUBLE_ARRAY, list(map(float, change.value)))
        return change

    def _checked(self, changes: Sequence[RosParameter]) -> dict[str, Any]:
        values = {}
        for change in changes:
            if change.type_ is _Type.NOT_SET:
                if change.name not in self._kinds:  # it is just being declared
                    continue
                raise ConfigError(f"{change.name} needs a value")
            if not belongs_to_ros(change.name):
                values[change.name] = _plain(change.value)
            elif change.value != self.get_parameter(change.name).value:
                raise ConfigError(f"{change.name} cannot change while the filter runs")
        return values

    def _declare(self, key: str, declared: Parameter, value: Any) -> None:
        descriptor = _describe(declared)
        if value is None or value == []:  # to which ROS can give no type
            if not declared.live:
                return
            value, descriptor.dynamic_typing = None, True
        self.declare_parameter(key, value, descriptor, ignore_override=True)
        self._kinds[key] = declared.kind


def _describe(declared: Parameter) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=declared.description, read_only=not declared.live)
    descriptor.dynamic_typing = declared.live and declared.kind is Kind.POLYGON  # Nav2's string
    lowest = 0 if declared.minimum is None and declared.positive else declared.minimum
    highest = declared.maximum
    if lowest is None or highest is None:  # an infinite range breaks rqt_reconfigure's whole panel
        bounds = {"at least": lowest, "at most": highest}
        stated = [f"{words} {bound:g}" for words, bound in bounds.items() if bound is not None]
        if declared.kind in (Kind.DOUBLE, Kind.INTEGER):
            descriptor.additional_constraints = "".join(stated) or "any finite number"
    elif declared.kind is Kind.DOUBLE:  # with a step of 0, rqt_reconfigure draws a slider
        span = FloatingPointRange(from_value=float(lowest), to_value=float(highest))
        descriptor.floating_point_range = [span]
    elif declared.kind is Kind.INTEGER:
        span = IntegerRange(from_value=int(lowest), to_value=int(highest), step=1)
        descriptor.integer_range = [span]
    if declared.choices:
        descriptor.additional_constraints = "one of: " + ", ".join(declared.choices)
    return descriptor


def _plain(value: Any) -> Any:
    """ROS gives `[]` no type and no value, and some lists as arrays."""
    if value is None:
        return []
    return list(value) if isinstance(value, array.array) else value
