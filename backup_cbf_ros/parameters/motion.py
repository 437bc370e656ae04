"""People and other robots."""

from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, members, section
from backup_cbf_ros.perception.settings import MotionSettings, NeighbourSettings

MOST_NEIGHBOURS = 256

PARAMETERS = (
    Parameter(
        "tracking.enabled", Kind.BOOL, MotionSettings.enabled,
        "Track moving objects in the scans and clouds, and stop before one can reach the robot.",
    ),
    Parameter(
        "tracking.max_speed", Kind.DOUBLE, MotionSettings.max_speed,
        "The top speed assumed of moving objects, m/s. For one that is seen to go faster, its "
        "measured speed is used.", 0.1, 30.0,
    ),
    Parameter(
        "tracking.max_acceleration", Kind.DOUBLE, MotionSettings.max_acceleration,
        "The highest acceleration assumed of moving objects as they start or turn, m/s². They may "
        "always stop instantly.", 0.0, 100.0,
    ),
    Parameter(
        "tracking.patience", Kind.DOUBLE, MotionSettings.patience,
        "Seconds that a tracked object must stand still to count as a static obstacle again.",
        0.5, 3600.0,
    ),
    Parameter(
        "tracking.hidden_speed", Kind.DOUBLE, MotionSettings.hidden_speed,
        "Slow down at blind corners and doorways, enough to stop for someone who steps out at "
        "this speed, m/s. 0 turns this off.", 0.0, 30.0,
    ),
    Parameter(
        "neighbours.<name>.topic", Kind.STRING, None,
        "The Odometry topic of another robot. By default, `/<name>/odom`.",
    ),
    Parameter(
        "neighbours.<name>.radius", Kind.DOUBLE, None,
        "Radius of a circle that contains that robot, centred on its base frame, m.",
        0.01, 20.0, required=True,
    ),
    Parameter(
        "neighbours.<name>.timeout", Kind.DOUBLE, NeighbourSettings.timeout,
        "Seconds without odometry after which that robot is reported as silent.",
        maximum=60.0, positive=True,
    ),
    Parameter(
        "neighbours.<name>.stops_within", Kind.DOUBLE, None,
        "Seconds within which that robot is sure to stop once its odometry falls silent. By "
        "default, it is assumed to keep driving.", maximum=3600.0, positive=True,
    ),
)  # fmt: skip


def motion_settings(values: Values) -> MotionSettings:
    """The `tracking.*` and `neighbours.*` keys of a configuration."""
    neighbours = []
    for name in members(values, "neighbours"):
        given = {k: v for k, v in section(values, f"neighbours.{name}").items() if v is not None}
        neighbours.append(NeighbourSettings(**{"name": name, "topic": f"/{name}/odom", **given}))
    return MotionSettings(**section(values, "tracking"), neighbours=tuple(neighbours))
