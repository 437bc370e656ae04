"""Sensors and maps."""

import re

from backup_cbf_ros.parameters import areas, sensor
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, members
from backup_cbf_ros.parameters.motion import MOST_NEIGHBOURS, motion_settings
from backup_cbf_ros.parameters.spelling import error_in, quote, refusal
from backup_cbf_ros.perception.settings import SensingSettings

_MAX_SENSORS = 16

PARAMETERS = (
    *sensor.PARAMETERS,
    Parameter(
        "obstacles.unseen_speed",
        Kind.DOUBLE,
        SensingSettings.unseen_speed,
        "The speed allowed toward a side of the robot that no sensor sees, m/s. With 0, a robot "
        "that has only a front lidar cannot reverse.",
        minimum=0.0,
        maximum=100.0,
        live=True,
    ),
    Parameter(
        "obstacles.memory",
        Kind.DOUBLE,
        SensingSettings.memory,
        "How long an obstacle is remembered once it is out of view, in s. 0 remembers nothing.",
        minimum=0.0,
        maximum=60.0,
        live=True,
    ),
    Parameter(
        "obstacles.transform_timeout",
        Kind.DOUBLE,
        SensingSettings.transform_timeout,
        "The robot brakes once a transform on `/tf` that locates a sensor or the map is this old, "
        "in s.",
        maximum=86_400.0,
        positive=True,
        live=True,
    ),
    Parameter("map.file", Kind.PATH, None, "A map_server YAML file to use as a keep-out map."),
    Parameter("map.topic", Kind.STRING, None, "An OccupancyGrid topic to use as a keep-out map."),
    Parameter(
        "map.frame",
        Kind.STRING,
        None,
        "The map's frame. By default, that of the message, or `map` for a file.",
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
        "The robot stays out of cells with this value or more. Nav2's keepout filter forbids only "
        "100.",
        minimum=1,
        maximum=100,
    ),
)


def sensing_settings(values: Values) -> SensingSettings:
    """The sensors and the map that a configuration asks for."""
    return SensingSettings(
        sensors=sensor.sensor_settings(values),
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
        areas=areas.area_settings(values),
        has_framed_areas=areas.has_frames(values),
        speed_mask=areas.mask_settings(values),
        footprint_topic=values.get("robot.footprint_topic") or "",
    )


def uses_obstacles(values: Values) -> bool:
    """Whether anything is configured that needs `Surroundings`, and so a model with a body."""
    settings = sensing_settings(values)
    others = settings.motion.neighbours, settings.footprint_topic, settings.needs_transforms
    return bool(settings.sensors) or any(others)


def check(values: Values, can_sense: bool) -> None:
    """Refuse sensing keys that contradict each other, or that the model cannot heed.

    It `can_sense` if it has a shape, and its forward speed is both a command and a state.
    """
    settings, names = sensing_settings(values), members(values, "sensors")
    if "scan" in names:
        raise error_in("sensors.scan", "the keys of the sensor named 'scan' belong under scan")
    for name in {"state", "cmd_in", "map"}.intersection(names):
        raise refusal(f"sensors.{name}", "is named like one of the node's inputs: use another name")
    if len(names) > _MAX_SENSORS:
        raise refusal("sensors", f"has {len(names)} entries; the limit is {_MAX_SENSORS}")
    for each in settings.sensors:
        sensor.check_sensor(each)
    _check_topics(settings, values["state.twist_topic"])
    if (count := len(settings.motion.neighbours)) > MOST_NEIGHBOURS:
        raise refusal("neighbours", f"has {count} entries; the limit is {MOST_NEIGHBOURS}")
    if settings.map_file and settings.map_topic:
        raise refusal("map.file", "and map.topic are both given: choose one")
    if (mask := settings.speed_mask) and mask.file and mask.topic:
        raise refusal("speed_mask.file", "and speed_mask.topic are both given: choose one")
    areas.check_limits(values)
    for name in members(values, "exclusion_zones"):
        key, known = f"exclusion_zones.{name}", [each.name for each in settings.sensors]
        if not known:
            raise refusal(key, "has no returns to ignore: the robot has no sensor")
        for unknown in set(values[f"{key}.sensors"] or ()).difference(known):
            raise refusal(f"{key}.sensors", f"names {quote(unknown)}: there are {', '.join(known)}")
    if (settings.map_frame or settings.unknown_is_occupied) and not settings.uses_map:
        raise refusal("map.frame", "and map.unknown_is_occupied need map.file or map.topic")
    if not can_sense:
        sources = (*sensor.SECTIONS, "map.file", "map.topic", "neighbours.")
        keys = [key for key in values if key.startswith(sources) and values[key] is not None]
        if uses_obstacles(values) and keys:
            raise refusal(
                keys[0],
                "needs a ground robot or a multirotor, and this system can have no sensor. Remove "
                "the key, or set system.model to diff_drive, holonomic, ackermann or multirotor. "
                "A system of your own must be a Python function whose Model has a Body and a speed "
                "'v' as both state and command: see 'With a lidar' in docs/own-system.md",
            )


def _check_topics(settings: SensingSettings, twist_topic: str | None) -> None:
    topics = {f"{each.key}.topic": each.topic for each in settings.sensors}
    if twist_topic:
        topics["state.twist_topic"] = twist_topic
    if settings.map_topic:
        topics["map.topic"] = settings.map_topic
    if settings.speed_mask and settings.speed_mask.topic:
        topics["speed_mask.topic"] = settings.speed_mask.topic
    if settings.footprint_topic:
        topics["robot.footprint_topic"] = settings.footprint_topic
    topics |= {f"neighbours.{each.name}.topic": each.topic for each in settings.motion.neighbours}
    taken = {"state", "cmd_in", "cmd_out"}
    for key, topic in topics.items():
        if not re.fullmatch(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", topic, re.ASCII):
            raise refusal(key, f"must be a topic name, not {quote(topic)}")
        if topic in taken:
            raise refusal(key, f"is '{topic}': two inputs cannot have the same topic")
        taken.add(topic)
