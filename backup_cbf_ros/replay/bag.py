"""A bag's topics as the records that the node would have received."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from backup_cbf_ros.config import Config
from backup_cbf_ros.config.assembly import layouts
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.perception.footprints import FOOTPRINT_TYPES
from backup_cbf_ros.replay.bag_file import BagFile
from backup_cbf_ros.replay.neighbours import PREFIX, neighbour_topics
from backup_cbf_ros.replay.records import LogError, Record, Role, Values
from backup_cbf_ros.replay.state_topics import TWIST, halves, state_needs
from backup_cbf_ros.replay.topics import Need, choose_topics, transform_topics
from backup_cbf_ros.robots.messages import MessageLayout
from backup_cbf_ros.runtime.fields import BadMessageError, OtherJointsError, reader
from backup_cbf_ros.runtime.joint_merger import JointMerger

_GRID = "nav_msgs/msg/OccupancyGrid"
_DRIVE_TYPES = (
    "geometry_msgs/msg/Twist",
    "geometry_msgs/msg/TwistStamped",
    "ackermann_msgs/msg/AckermannDrive",
    "ackermann_msgs/msg/AckermannDriveStamped",
)
_ANOTHER_CLOCK = 1.0  # s between a state's stamp and the time of its recording


class BagLog:
    """A bag's folder, or one of its files. `stack` closes it."""

    def __init__(
        self, path: Path, config: Config, asked: Mapping[str, str], stack: ExitStack
    ) -> None:
        self._bag, self.config, self._read = BagFile(path, stack), config, 0
        types = self._bag.types
        sensing, commands = sensing_settings(config.values), _command_layouts(config)
        state = layouts(config.values, config.problem.model).state
        needs = state_needs(config, "state") | {"cmd_in": Need("cmd_in", commands, True)}
        if config.robot.senses(config.problem.model):
            in_use = [each for each in sensing.sensors if each.enabled]
            needs |= {each.name: Need(each.topic, [each.type]) for each in in_use}
        if sensing.map_topic:
            needs["map"] = Need(sensing.map_topic, [_GRID])
        if sensing.speed_mask and sensing.speed_mask.topic:
            needs["speed_mask"] = Need(sensing.speed_mask.topic, [_GRID])
        if sensing.footprint_topic:
            needs["footprint"] = Need(sensing.footprint_topic, FOOTPRINT_TYPES, True)
        fleet = neighbour_topics(config, types, asked)
        asked = {name: topic for name, topic in asked.items() if name not in fleet}
        # The state is among the neighbours' topics only if a fleet shares the file.
        others = {topic: kind for topic, kind in types.items() if topic not in fleet.values()}
        is_apart = "state" not in asked and state.type in others.values()
        chosen = choose_topics(needs, others if is_apart else types, asked)
        neighbours = {n: topic for n, topic in fleet.items() if topic and topic != chosen["state"]}
        self.neighbours: Collection[str] = {name.removeprefix(PREFIX) for name in neighbours}
        if len({*chosen.values(), *neighbours.values()}) < len(chosen) + len(neighbours):
            raise LogError("--topic: one topic cannot play two parts")
        self.notes = [", ".join(f"{name}: {topic}" for name, topic in chosen.items())]
        if fleet:
            self.notes.append(f"neighbours: {len(neighbours)} of the {len(fleet)} configured")
        self.has_commands = "cmd_in" in chosen

        roles = {"state": Role.STATE, "cmd_in": Role.COMMAND, "map": Role.MAP}
        if sensing.speed_mask:
            roles["speed_mask"] = Role.SPEED_MASK
        if sensing.footprint_topic:
            roles["footprint"] = Role.FOOTPRINT
        self._halves = halves(chosen)
        roles |= dict.fromkeys(self._halves and [TWIST], Role.STATE)
        self._parts = {topic: (roles.get(n, Role.SENSOR), n) for n, topic in chosen.items()}
        for name, topic in neighbours.items():
            self._parts[topic] = (Role.NEIGHBOUR, name.removeprefix(PREFIX))
        read_state = _values_reader(state, _merging(state, config.values["state.timeout"]))
        self._values = dict.fromkeys([chosen["state"], *self._halves], read_state)
        if self.has_commands:
            self._values[chosen["cmd_in"]] = _values_reader(commands[types[chosen["cmd_in"]]])
        trees = types if sensing.needs_transforms or neighbours or sensing.footprint_topic else {}
        self._static = transform_topics("tf_static", types, chosen["state"])
        for topic in transform_topics("tf", trees, chosen["state"]):
            self._parts[topic] = (Role.TRANSFORMS, "")
        self._total = self._bag.count(self._parts)

    def progress(self) -> float:
        """The share of the messages read so far."""
        return min(self._read / max(self._total, 1), 1.0)

    def records(self) -> Iterator[Record]:
        """Static transforms first, as a node would have had them from the start."""
        for _, _, message in self._bag.messages(self._static):
            yield Record(Role.STATIC_TRANSFORMS, message)
        own_clock: bool | None = None  # whether stamps and the recorder's times go together
        for topic, arrival, message in self._bag.messages(self._parts):
            self._read += 1
            role, name = self._parts[topic]
            with self._bag.reading():
                if topic in self._halves and not (message := self._halves[topic](message)):
                    continue
                stamp = _stamp(message)
                data = self._values[topic](message) if topic in self._values else message
            if data is None:  # another driver's joints
                continue
            if role is Role.STATE and own_clock is None and stamp is not None:
                own_clock = abs(arrival - stamp) < _ANOTHER_CLOCK
                if not own_clock:
                    self.notes.append("time follows the state's stamps, not the recorder's clock")
            if own_clock is not False:
                yield Record(role, data, arrival, stamp, name)
            else:
                yield Record(role, data, stamp if role is Role.STATE else None, stamp, name)


def _command_layouts(config: Config) -> dict[str, MessageLayout]:
    """The configured type, and any other that says the same with no list of fields."""
    model, found = config.problem.model, {}
    configured = layouts(config.values, model).command_in
    for kind in _DRIVE_TYPES if configured.type in _DRIVE_TYPES else ():
        with suppress(ConfigError):
            others = {"command.in_type": kind, "command.in_fields": None}
            found[kind] = layouts({**config.values, **others}, model).command_in
    return found | {configured.type: configured}


def _merging(layout: MessageLayout, timeout: float) -> Callable[[Any], list[float]] | None:
    """A reader for joints that may come in several messages, if the layout names joints."""
    if not JointMerger.suits(layout.fields):
        return None
    merger, latest = JointMerger(layout.fields), 0.0

    def read(message: Any) -> list[float]:
        nonlocal latest
        stamp = _stamp(message) or latest
        latest = latest if 0 < latest - stamp < timeout else stamp  # parts may overtake each other
        return merger.add(message, latest, latest - stamp, timeout)[0]

    return read


def _values_reader(
    layout: MessageLayout, own: Callable[[Any], list[float]] | None = None
) -> Callable[[Any], Values | None]:
    read = own or reader(layout.fields)

    def values(message: Any) -> Values | None:
        frame = message.header.frame_id if hasattr(message, "header") else ""
        try:
            numbers = [float(number) for number in read(message)]
        except OtherJointsError:
            return None
        except BadMessageError as defect:
            return Values([], defect=str(defect))
        except (AttributeError, TypeError, ValueError) as error:
            raise LogError(f"{layout.fields_key} does not fit {layout.type}: {error}") from error
        base_frame = getattr(message, "child_frame_id", "")
        return Values(numbers, layout.is_translated, frame, base_frame)

    return values


def _stamp(message: Any) -> float | None:
    if not hasattr(message, "header"):
        return None
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec) or None
