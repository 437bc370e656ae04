"""Speed limits, and zones in which returns are ignored."""

from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, members
from backup_cbf_ros.parameters.outlines import read_zones_under
from backup_cbf_ros.parameters.spelling import refusal
from backup_cbf_ros.perception.settings import AreaSettings, MaskSettings

_FAMILIES = "exclusion_zones", "speed_zones"


def _shape(family: str, frame: str) -> tuple[Parameter, ...]:
    return (
        Parameter(
            f"{family}.<name>.polygon", Kind.POLYGON, None,
            "The zone as a polygon, m. Give this or `circle`.", length=(3, 1000), live=True,
        ),
        Parameter(
            f"{family}.<name>.circle", Kind.DOUBLE_ARRAY, None,
            "The zone as `[x, y, radius]`, m.", length=(3, 3), live=True,
        ),
        Parameter(
            f"{family}.<name>.frame", Kind.STRING, None,
            f"The tf frame of the zone's coordinates. By default, the zone is fixed to {frame}.",
            live=True,
        ),
        Parameter(
            f"{family}.<name>.enabled", Kind.BOOL, True,
            "With false, the zone has no effect.", live=True,
        ),
    )  # fmt: skip


PARAMETERS = (
    *_shape("speed_zones", "the odometry frame"),
    Parameter(
        "speed_zones.<name>.max_speed", Kind.DOUBLE, None,
        "The speed limit while any part of the robot is in the zone, m/s.",
        0.01, 100.0, live=True, required=True,
    ),
    Parameter("speed_mask.file", Kind.PATH, None, "A map_server YAML file with Nav2's speed mask."),
    Parameter(
        "speed_mask.topic", Kind.STRING, None,
        "An OccupancyGrid topic with Nav2's speed mask.",
    ),
    Parameter(
        "speed_mask.frame", Kind.STRING, None,
        "The mask's frame. By default, that of the message, or `map` for a file.",
    ),
    Parameter(
        "speed_mask.base", Kind.DOUBLE, 100.0,
        "A cell with a value from 1 to 100 has the speed limit `base` + `multiplier` × value, as "
        "in Nav2's costmap filter info server.", -1e4, 1e4, live=True,
    ),
    Parameter("speed_mask.multiplier", Kind.DOUBLE, -1.0, "See `base`.", -1e4, 1e4, live=True),
    Parameter(
        "speed_mask.percent", Kind.BOOL, True,
        "With true, the mask's limits are percentages of `robot.max_speed` (Nav2's type 1). With "
        "false, they are in m/s.", live=True,
    ),
    *_shape("exclusion_zones", "the robot"),
    Parameter(
        "exclusion_zones.<name>.max_speed", Kind.DOUBLE, None,
        "The speed limit while any part of the robot is in the zone, m/s. If the zone is fixed to "
        "the robot, the limit applies whenever the zone is enabled.", 0.01, 100.0, live=True,
    ),
    Parameter(
        "exclusion_zones.<name>.sensors", Kind.STRING_ARRAY, None,
        "The sensors whose returns are ignored inside the zone. By default, all.",
        length=(1, 32), live=True,
    ),
)  # fmt: skip


def area_settings(values: Values) -> tuple[AreaSettings, ...]:
    """The exclusion zones, and the speed zones that tf must place, as far as they are enabled."""
    return tuple(
        AreaSettings(
            *(key, zone, values[f"{key}.frame"] or "", values[f"{key}.max_speed"] or 0.0),
            excludes=family == "exclusion_zones",
            sensors=tuple(values.get(f"{key}.sensors") or ()),
        )
        for family in _FAMILIES
        for key, zone in read_zones_under(values, family).items()
        if values[f"{key}.enabled"] and (family == "exclusion_zones" or values[f"{key}.frame"])
    )


def check_limits(values: Values) -> None:
    """Refuse a speed limit that nothing would enforce, or at which the base cannot drive."""
    deadband = values.get("robot.deadband") or (0.0,)
    keys = [f"{f}.{name}.max_speed" for f in _FAMILIES for name in members(values, f)]
    for key in (*keys, "speed_mask.file", "speed_mask.topic"):
        if values.get(key) and not values["filter.certify"]:
            raise refusal(key, "needs filter.certify: only the certificate enforces speed limits")
    for key in keys:
        if values[key] and values[key] < deadband[0]:
            raise refusal(key, "is below robot.deadband, so the robot could never leave the zone")


def has_frames(values: Values) -> bool:
    """Whether any zone, enabled or not, is fixed to a frame by its name."""
    return any(values[f"{f}.{name}.frame"] for f in _FAMILIES for name in members(values, f))


def mask_settings(values: Values) -> MaskSettings | None:
    """The `speed_mask.*` keys, if there is a mask."""
    file, topic, frame = (
        values.get(f"speed_mask.{key}") or "" for key in ("file", "topic", "frame")
    )
    if not (file or topic):
        return None
    scale = values["speed_mask.base"], values["speed_mask.multiplier"]
    full_speed = values["robot.max_speed"] * values["speed_mask.percent"]
    return MaskSettings(file, topic, frame, *scale, full_speed)
