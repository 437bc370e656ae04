"""The keys of one sensor, under `scan` or `sensors.<name>`.

Giving any `scan.*` key turns the lidar on, so none of them is filled in with a default here.
"""

import math
from dataclasses import replace
from typing import Any

from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, members, section
from backup_cbf_ros.parameters.spelling import refusal
from backup_cbf_ros.perception.cone import tilt_flaw
from backup_cbf_ros.perception.frames import from_mount
from backup_cbf_ros.perception.readings import LETHAL
from backup_cbf_ros.perception.settings import (
    COSTMAP_TYPE,
    RANGE_TYPE,
    REPORTED_TYPES,
    SCAN_TYPE,
    SCANNER_TYPES,
    SensorSettings,
)

SECTIONS = ("scan.", "sensors.")
_TURN = 6.3  # rad: a full turn, however people round it
_COSTMAP_TIMEOUT = 2.0  # s: Nav2 publishes its costmaps once or twice a second

_KEYS = (
    Parameter(
        "type",
        Kind.STRING,
        None,
        f"The message type, `{SCAN_TYPE}` by default. `none` removes the sensor.",
        choices=(*SCANNER_TYPES, RANGE_TYPE, *REPORTED_TYPES, "none"),
    ),
    Parameter(
        "enabled",
        Kind.BOOL,
        None,
        "With false, the sensor is ignored, and the space that only it covers counts as unseen.",
    ),
    Parameter(
        "timeout",
        Kind.DOUBLE,
        None,
        "The robot brakes once the latest reading is this old. By default "
        f"{SensorSettings.timeout} s, or {_COSTMAP_TIMEOUT} s for a costmap.",
        maximum=60.0,
        positive=True,
    ),
    Parameter(
        "mount",
        Kind.DOUBLE_ARRAY,
        None,
        "The sensor's pose in the base frame: x, y, z (m), roll, pitch, yaw (rad). By default it "
        "comes from tf, as it always does for sensors that share a topic.",
        minimum=-20.0,
        maximum=20.0,
        length=(6, 6),
    ),
    Parameter(
        "field_of_view",
        Kind.DOUBLE_ARRAY,
        None,
        "The first and last bearing that the sensor sees, anticlockwise, in rad from the robot's "
        "heading. By default they are taken from each message.",
        minimum=-_TURN,
        maximum=_TURN,
        length=(2, 2),
    ),
    Parameter(
        "range",
        Kind.DOUBLE_ARRAY,
        None,
        "The nearest and farthest distance at which the sensor is sure to see an obstacle, in m. "
        "By default they are taken from each message.",
        minimum=0.0,
        maximum=1000.0,
        length=(2, 2),
    ),
    Parameter(
        "height",
        Kind.DOUBLE_ARRAY,
        None,
        "A cloud's points between these heights above the base frame are obstacles. By default "
        f"{list(SensorSettings.height)} m.",
        minimum=-100.0,
        maximum=100.0,
        length=(2, 2),
    ),
    Parameter(
        "max_gap",
        Kind.DOUBLE,
        None,
        "The widest sector with no information (NaN, or the robot's own body) that still counts "
        f"as seen. By default {SensorSettings.max_gap} rad.",
        minimum=0.0,
        maximum=math.pi / 2,
    ),
    Parameter(
        "nan_is_free",
        Kind.BOOL,
        None,
        "Set this if the driver writes NaN for no return. By default, NaN means that the beam "
        "gave no information.",
    ),
    Parameter(
        "empty_is_free",
        Kind.BOOL,
        None,
        "Take a scan of zeros, a Range of 0 or an empty cloud for free space. By default they "
        "mean a dead sensor, and the robot brakes.",
    ),
    Parameter(
        "check_repeats",
        Kind.BOOL,
        None,
        "Detect a frozen sensor: a reading that repeats exactly, though the robot's motion should "
        "have changed it, does not count as new. True by default.",
    ),
    Parameter(
        "reject_strays",
        Kind.BOOL,
        None,
        "Ignore a return in a single beam until it is seen again, if the previous scan saw free "
        "space there. True by default.",
    ),
    Parameter(
        "shows_free_space",
        Kind.BOOL,
        None,
        "Let the robot drive where only this range sensor, polygon topic or costmap reports no "
        "obstacle. By default, true for a range sensor if the robot has no lidar or camera, and "
        "for the other two if it has no range sensor either.",
    ),
    Parameter(
        "cost_threshold",
        Kind.INTEGER,
        None,
        f"A costmap's cells with this cost or more are obstacles. By default {LETHAL}, which is "
        "lethal.",
        minimum=1,
        maximum=LETHAL,
    ),
    Parameter(
        "unknown_is_occupied",
        Kind.BOOL,
        None,
        "A costmap's unknown cells are obstacles too, and so is everything beyond its edge.",
    ),
)
_SENSOR = [replace(key, live=key.name != "type") for key in _KEYS]  # a subscription has one type

PARAMETERS = (
    *(replace(key, name=f"scan.{key.name}") for key in _SENSOR),
    Parameter(
        "sensors.<name>.topic",
        Kind.STRING,
        None,
        "The topic of an additional sensor. By default, its name.",
    ),
    *(
        replace(key, name=f"sensors.<name>.{key.name}", description=f"As `scan.{key.name}`.")
        for key in _SENSOR
    ),
)


def sensor_settings(values: Values) -> tuple[SensorSettings, ...]:
    """The sensors that a configuration asks for, whether they are switched on or off."""
    given = {key: v for key, v in values.items() if v is not None and key.startswith(SECTIONS)}
    sections = [("scan", section(given, "scan"))]
    sections += [(name, section(given, f"sensors.{name}")) for name in members(given, "sensors")]
    sections = [(name, keys) for name, keys in sections if keys and keys.get("type") != "none"]
    types = {keys.get("type", SCAN_TYPE) for _, keys in sections}
    # Only the best kind that the robot has, so that a further sensor never frees a blind side.
    ranks = SCANNER_TYPES, (RANGE_TYPE,), REPORTED_TYPES
    best = next((rank for rank in ranks if types.intersection(rank)), ())
    sensors = []
    for name, keys in sections:
        is_best = keys.get("type", SCAN_TYPE) in best
        defaults: dict[str, Any] = {"topic": name, "shows_free_space": is_best}
        if keys.get("type") == COSTMAP_TYPE:
            defaults["timeout"] = _COSTMAP_TIMEOUT
        sensors.append(SensorSettings(name, **defaults | keys))
    return tuple(sensors)


def values_in_force(values: Values) -> dict[str, Any]:
    """The live keys of each sensor, with the defaults that stand for those not given."""
    return {
        f"{sensor.key}.{key.name}": list(value) if isinstance(value, tuple) else value
        for sensor in sensor_settings(values)
        for key in _SENSOR
        if key.live
        for value in [getattr(sensor, key.name)]
    }


def check_sensor(sensor: SensorSettings) -> None:
    """Refuse keys that contradict each other."""
    for name in ("field_of_view", "range", "height"):
        if (span := getattr(sensor, name)) and span[0] >= span[1]:
            raise refusal(f"{sensor.key}.{name}", f"must go from low to high, not {list(span)}")
    if sensor.mount and max(map(abs, sensor.mount[3:])) > _TURN:
        raise refusal(f"{sensor.key}.mount", "takes its angles in radians, not degrees")
    if sensor.mount and not sensor.is_mounted:
        raise refusal(
            f"{sensor.key}.mount", f"does not apply to {sensor.type}: its frame places it"
        )
    if sensor.mount and sensor.type == RANGE_TYPE and (flaw := tilt_flaw(from_mount(sensor.mount))):
        raise refusal(f"{sensor.key}.mount", flaw)
