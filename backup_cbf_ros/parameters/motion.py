"""People and other robots."""

from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, members, section
from backup_cbf_ros.perception.settings import MotionSettings, NeighbourSettings

MOST_NEIGHBOURS = 256

PARAMETERS = (
    Parameter(
        "tracking.enabled", Kind.BOOL, MotionSettings.enabled,
        "Find what moves in the scans and clouds, and be at rest before it can reach the robot.",
    ),
    Parameter(
        "tracking.max_speed", Kind.DOUBLE, MotionSettings.max_speed,
        "The speed that moving things keep within, in m/s. One that is seen to go faster is "
        "taken to keep to its own.", 0.1, 30.0,
    ),
    Parameter(
        "tracking.max_acceleration", Kind.DOUBLE, MotionSettings.max_acceleration,
        "The acceleration that they keep within as they start and turn, in m/s². They may stop "
        "dead.", 0.0, 100.0,
    ),
    Parameter(
        "tracking.patience", Kind.DOUBLE, MotionSettings.patience,
        "A thing that has stood for this long is taken to be still again, in s.", 0.5, 3600.0,
    ),
    Parameter(
        "tracking.hidden_speed", Kind.DOUBLE, MotionSettings.hidden_speed,
        "Slow down at blind corners and doorways for someone who steps out at this speed, in m/s. "
        "0 does not.", 0.0, 30.0,
    ),
    Parameter(
        "neighbours.<name>.topic", Kind.STRING, None,
        "The Odometry topic of another robot: `/<name>/odom` unless given.",
    ),
    Parameter(
        "neighbours.<name>.radius", Kind.DOUBLE, None,
        "Radius of a circle that holds it, about the origin of its odometry's child frame, in m.",
        0.01, 20.0, required=True,
    ),
    Parameter(
        "neighbours.<name>.timeout", Kind.DOUBLE, NeighbourSettings.timeout,
        "It is reported as silent once its odometry is this old, in s.",
        maximum=60.0, positive=True,
    ),
    Parameter(
        "neighbours.<name>.stops_within", Kind.DOUBLE, None,
        "It is sure to be at rest this long after it falls silent, in s. Unless given, it may "
        "have driven on for ever.", maximum=3600.0, positive=True,
    ),
)  # fmt: skip


def motion_settings(values: Values) -> MotionSettings:
    """The `tracking.*` and `neighbours.*` keys of a configuration."""
    neighbours = []
    for name in members(values, "neighbours"):
        given = {k: v for k, v in section(values, f"neighbours.{name}").items() if v is not None}
        neighbours.append(NeighbourSettings(**{"name": name, "topic": f"/{name}/odom", **given}))
    return MotionSettings(**section(values, "tracking"), neighbours=tuple(neighbours))
