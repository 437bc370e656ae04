"""Sensors and maps.

Giving any `scan.*` key turns the lidar on, so none of them is filled in with a default here.
"""

import math
import re
from dataclasses import replace

from backup_cbf_ros.core.model import Model
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, members, section
from backup_cbf_ros.parameters.motion import MOST_NEIGHBOURS, motion_settings
from backup_cbf_ros.parameters.spelling import error_in, quote, refusal
from backup_cbf_ros.perception.settings import (
    CLOUD_TYPE,
    SCAN_TYPE,
    SensingSettings,
    SensorSettings,
)

_MAX_SENSORS = 16
_TURN = 6.3  # rad: a full turn, however people round it

_SENSOR = (
    Parameter(
        "type",
        Kind.STRING,
        None,
        f"The message type: `{SCAN_TYPE}` unless given. `none` turns the sensor off.",
        choices=(SCAN_TYPE, CLOUD_TYPE, "none"),
    ),
    Parameter(
        "timeout",
        Kind.DOUBLE,
        None,
        f"The robot brakes once the last reading is this old: {SensorSettings.timeout} s "
        "unless given.",
        maximum=60.0,
        positive=True,
    ),
    Parameter(
        "mount",
        Kind.DOUBLE_ARRAY,
        None,
        "The sensor's pose on the base: x, y, z (m), roll, pitch, yaw (rad). Unless given, it "
        "comes from tf, as it always does for sensors that share a topic.",
        minimum=-20.0,
        maximum=20.0,
        length=(6, 6),
    ),
    Parameter(
        "field_of_view",
        Kind.DOUBLE_ARRAY,
        None,
        "The bearings that the sensor can see, anticlockwise from the first to the second, in rad "
        "from the robot's heading. Unless given, each message shows them.",
        minimum=-_TURN,
        maximum=_TURN,
        length=(2, 2),
    ),
    Parameter(
        "range",
        Kind.DOUBLE_ARRAY,
        None,
        "The nearest and farthest distance at which the sensor is sure to see an obstacle, in m. "
        "Unless given, each message shows them.",
        minimum=0.0,
        maximum=1000.0,
        length=(2, 2),
    ),
    Parameter(
        "height",
        Kind.DOUBLE_ARRAY,
        None,
        "A cloud's points between these heights above the base frame are obstacles: "
        f"{list(SensorSettings.height)} m unless given.",
        minimum=-100.0,
        maximum=100.0,
        length=(2, 2),
    ),
    Parameter(
        "max_gap",
        Kind.DOUBLE,
        None,
        "The widest run of beams with no information (NaN, the robot's own body) that still "
        f"counts as seen: {SensorSettings.max_gap} rad unless given.",
        minimum=0.0,
        maximum=math.pi / 2,
    ),
    Parameter(
        "nan_is_free",
        Kind.BOOL,
        None,
        "The driver writes NaN for no return. Unless this is true, NaN is no information.",
    ),
    Parameter(
        "empty_is_free",
        Kind.BOOL,
        None,
        "A scan of zeros, or a cloud with no point, is open ground. Unless this is true, it is a "
        "dead sensor.",
    ),
    Parameter(
        "check_repeats",
        Kind.BOOL,
        None,
        "Unless this is false, a reading that repeats when the robot's motion should have changed "
        "it counts as old.",
    ),
    Parameter(
        "reject_strays",
        Kind.BOOL,
        None,
        "Unless this is false, a scan's return in a single beam, where the scan before saw free "
        "space, counts only once it is seen again.",
    ),
)

PARAMETERS = (
    *(replace(key, name=f"scan.{key.name}") for key in _SENSOR),
    Parameter(
        "sensors.<name>.topic",
        Kind.STRING,
        None,
        "The topic of a further sensor: its name unless given.",
    ),
    *(
        replace(key, name=f"sensors.<name>.{key.name}", description=f"As `scan.{key.name}`.")
        for key in _SENSOR
    ),
    Parameter(
        "obstacles.unseen_speed",
        Kind.DOUBLE,
        SensingSettings.unseen_speed,
        "The speed allowed toward a side that no sensor sees, in m/s.",
        minimum=0.0,
        maximum=100.0,
    ),
    Parameter(
        "obstacles.memory",
        Kind.DOUBLE,
        SensingSettings.memory,
        "How long an obstacle is remembered once it is out of view, in s. 0 remembers nothing.",
        minimum=0.0,
        maximum=60.0,
    ),
    Parameter(
        "obstacles.transform_timeout",
        Kind.DOUBLE,
        SensingSettings.transform_timeout,
        "The robot brakes once a link on `/tf` that places a sensor or the map is this old, in s.",
        maximum=86_400.0,
        positive=True,
    ),
    Parameter("map.file", Kind.PATH, None, "A map_server YAML file to use as a keep-out map."),
    Parameter("map.topic", Kind.STRING, None, "An OccupancyGrid topic to use as a keep-out map."),
    Parameter(
        "map.frame",
        Kind.STRING,
        None,
        "The frame that the map is in. Unless given: the message's own, or `map` for a file.",
    ),
    Parameter(
        "map.unknown_is_occupied",
        Kind.BOOL,
        SensingSettings.unknown_is_occupied,
        "Also keep out of unknown cells, and stay on the map.",
    ),
    Parameter(
        "map.occupied_from",
        Kind.INTEGER,
        SensingSettings.occupied_from,
        "Cells of this value and above are kept out of. Nav2's keepout filter forbids only 100.",
        minimum=1,
        maximum=100,
    ),
)


def sensing_settings(values: Values) -> SensingSettings:
    """The sensors and the map that a configuration asks for."""
    sections = [("scan", section(values, "scan"))]
    sections += [(name, section(values, f"sensors.{name}")) for name in members(values, "sensors")]
    sensors = []
    for name, keys in sections:
        given = {key: value for key, value in keys.items() if value is not None}
        if given and given.get("type") != "none":
            sensors.append(SensorSettings(**{"name": name, "topic": name, **given}))
    return SensingSettings(
        sensors=tuple(sensors),
        unseen_speed=values["obstacles.unseen_speed"],
        memory=values["obstacles.memory"],
        pose_timeout=values.get("state.timeout", SensingSettings.pose_timeout),
        map_file=values["map.file"] or "",
        map_topic=values["map.topic"] or "",
        map_frame=values["map.frame"] or "",
        unknown_is_occupied=values["map.unknown_is_occupied"],
        occupied_from=values["map.occupied_from"],
        transform_timeout=values["obstacles.transform_timeout"],
        motion=motion_settings(values),
    )


def uses_obstacles(values: Values) -> bool:
    """Whether a sensor, a map or a neighbour is configured, so that the model needs a body."""
    settings = sensing_settings(values)
    return bool(settings.sensors or settings.motion.neighbours) or settings.uses_map


def check(values: Values, model: Model, has_speed: bool = True) -> None:
    """Refuse sensing keys that contradict each other, or that the model cannot heed.

    It needs a body, and `has_speed` if its forward speed is both a command and a state.
    """
    settings, names = sensing_settings(values), members(values, "sensors")
    if "scan" in names:
        raise error_in("sensors.scan", "the keys of the sensor named 'scan' belong under scan")
    for name in {"state", "cmd_in", "map"}.intersection(names):
        raise refusal(f"sensors.{name}", "is named like one of the node's inputs: use another name")
    if len(names) > _MAX_SENSORS:
        raise refusal("sensors", f"has {len(names)} entries; the limit is {_MAX_SENSORS}")
    for sensor in settings.sensors:
        _check_sensor(sensor)
    _check_topics(settings)
    if (count := len(settings.motion.neighbours)) > MOST_NEIGHBOURS:
        raise refusal("neighbours", f"has {count} entries; the limit is {MOST_NEIGHBOURS}")
    if settings.map_file and settings.map_topic:
        raise refusal("map.file", "and map.topic are both given: choose one")
    if (settings.map_frame or settings.unknown_is_occupied) and not settings.uses_map:
        raise refusal("map.frame", "and map.unknown_is_occupied need map.file or map.topic")
    if model.body is None or not has_speed:
        sources = ("scan.", "sensors.", "map.file", "map.topic", "neighbours.")
        keys = [key for key in values if key.startswith(sources) and values[key] is not None]
        # Any system may carry scan.timeout beside the other two timeouts.
        if uses_obstacles(values) and (keys := [key for key in keys if key != "scan.timeout"]):
            raise refusal(
                keys[0],
                "needs a ground robot: set system.model to diff_drive, holonomic or "
                "ackermann, or to a model with a body and a speed 'v' as both state and command",
            )


def _check_sensor(sensor: SensorSettings) -> None:
    for name in ("field_of_view", "range", "height"):
        if (span := getattr(sensor, name)) and span[0] >= span[1]:
            raise refusal(f"{sensor.key}.{name}", f"must go from low to high, not {list(span)}")
    if sensor.mount and max(map(abs, sensor.mount[3:])) > _TURN:
        raise refusal(f"{sensor.key}.mount", "takes its angles in radians, not degrees")


def _check_topics(settings: SensingSettings) -> None:
    topics = {f"{sensor.key}.topic": sensor.topic for sensor in settings.sensors}
    if settings.map_topic:
        topics["map.topic"] = settings.map_topic
    topics |= {f"neighbours.{each.name}.topic": each.topic for each in settings.motion.neighbours}
    taken = {"state", "cmd_in", "cmd_out"}
    for key, topic in topics.items():
        if not re.fullmatch(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", topic, re.ASCII):
            raise refusal(key, f"must be a topic name, not {quote(topic)}")
        if topic in taken:
            raise refusal(key, f"is '{topic}': two inputs cannot have the same topic")
        taken.add(topic)
