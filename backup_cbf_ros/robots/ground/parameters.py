"""Ground robots: `system.model` is `diff_drive`, `holonomic` or `ackermann`."""

from collections.abc import Sequence

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.parameters import areas, outlines, sensing
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, live_figure, members
from backup_cbf_ros.robots.ground.ackermann import Steering, ackermann
from backup_cbf_ros.robots.ground.base import BACKUPS, Base
from backup_cbf_ros.robots.ground.diff_drive import diff_drive
from backup_cbf_ros.robots.ground.holonomic import holonomic
from backup_cbf_ros.robots.ground.shapes import read_footprint, read_speed_zones
from backup_cbf_ros.robots.ground.turning import Turning
from backup_cbf_ros.robots.robot import Robot

_BASE = (
    Parameter(
        "robot.radius", Kind.DOUBLE, None,
        "Radius of a round footprint, m. Give this or `robot.footprint`.", 0.01, 10.0, live=True,
    ),
    Parameter(
        "robot.footprint", Kind.POLYGON, None,
        "Outline in the base frame, m: `[x0, y0, x1, y1, ...]` or Nav2's string.", length=(3, 32),
        live=True,
    ),
    Parameter(
        "robot.footprint_topic", Kind.STRING, None,
        "A Polygon or PolygonStamped topic, such as Nav2's, whose messages replace the footprint.",
    ),
    live_figure("margin", "Distance to keep around the footprint, m.", (0, 2), 0.05),
    live_figure(
        "speed_margin",
        "Extra distance to keep for each m/s of speed, m: 0.015 adds 3 cm at 2 m/s. It absorbs "
        "errors that grow with speed, so that `margin` can be small.", (0, 1), 0.0,
    ),
    live_figure(
        "skid_margin",
        "Extra distance to keep for each m/s² of sideways acceleration, m. A skid-steer slides "
        "outward in a turn, and wheel odometry does not show it.", (0, 1), 0.0,
    ),
    live_figure(
        "sidestep",
        "How far the filter may shift the robot sideways to pass an obstacle, m. About the "
        "robot's width works well. It has no effect with `keep_curvature`.", (0, 5), 0.0,
    ),
    Parameter(
        "robot.keep_left", Kind.BOOL, False,
        "Move to the left for oncoming traffic, instead of the right. Set it alike on all robots "
        "of a fleet.", live=True,
    ),
    live_figure("max_speed", "Largest forward command, m/s.", (0.05, 30), required=True),
    live_figure("max_reverse_speed", "Largest backward command, m/s. Unset: `max_speed`.", (0, 30)),
    live_figure(
        "braking",
        "Deceleration that the base can always reach, m/s². If in doubt, choose a lower value.",
        (0.01, 50), required=True,
    ),
    live_figure(
        "acceleration",
        "Highest acceleration that the base can reach, m/s². If in doubt, choose a higher value. "
        "Unset: `braking`.", (0.01, 100),
    ),
    live_figure(
        "reserve",
        "Fraction of the braking that the filter keeps in reserve for errors in the measured "
        "speed. With 0.15, it plans stops at 85% of `braking`.", (0, 0.9), 0.15,
    ),
    live_figure(
        "lag",
        "Longest time constant with which the base's speed follows a command, s.", (0.02, 2), 0.1,
    ),
    live_figure("reverse_braking", "`braking` when reversing, m/s². Unset: the same.", (0.01, 50)),
    live_figure("reverse_lag", "`lag` when reversing, s. Unset: the same.", (0.02, 2)),
    live_figure(
        "turn_lag", "`lag` of the yaw rate or of the steering, s. Unset: the same.", (0.02, 2)
    ),
    live_figure(
        "grip",
        "Sideways acceleration that the tyres can always hold, m/s². The filter slows the base "
        "for a turn that needs more. Unset: no limit.", (0.05, 50),
    ),
    Parameter(
        "robot.backups", Kind.STRING_ARRAY, None,
        "The braking manoeuvres that the filter may rely on. On a fault it uses the first that is "
        "safe. `left` and `right` swerve, as a last resort. Unset: all four, or only `straight` "
        "for a car that is sent Twist. With `keep_curvature` the robot brakes without steering, "
        "whatever is listed.", choices=BACKUPS, length=(1, len(BACKUPS)),
    ),
    Parameter(
        "robot.keep_curvature", Kind.BOOL, False,
        "Only slow down along the commanded path, and never steer. Set this behind a path "
        "follower such as Nav2.",
    ),
    Parameter(
        "robot.deadband", Kind.DOUBLE_ARRAY, None,
        "For each input, such as [speed, yaw rate], the size below which the base treats a "
        "command as zero.", 0.0, 10.0, length=(2, 3), live=True,
    ),
    *outlines.GEOFENCE,
    *areas.PARAMETERS,
)  # fmt: skip

_TURNING = (
    live_figure("max_turn_rate", "Largest yaw-rate command, rad/s.", (0.05, 30), required=True),
    live_figure(
        "turn_braking", "Angular deceleration that the base can always reach, rad/s².",
        (0.01, 200), required=True,
    ),
    live_figure(
        "turn_acceleration", "Most angular acceleration, rad/s². Unset: `turn_braking`.",
        (0.01, 200),
    ),
)  # fmt: skip

_LATERAL = (
    live_figure("max_lateral_speed", "Largest sideways command, m/s. Unset: `max_speed`.", (0, 30)),
)

_STEERING = (
    live_figure("wheelbase", "Distance between the axles, m.", (0.01, 20), required=True),
    live_figure("max_steering", "Largest steering angle, rad.", (0.01, 1.3), required=True),
    live_figure(
        "steering_rate",
        "How fast the steering angle can change, rad/s.",
        (0.01, 50),
        required=True,
    ),
)


def _or(values: Values, key: str, fallback: str) -> float:
    value = values[f"robot.{key}"]
    return float(values[f"robot.{fallback}"] if value is None else value)


def _planned(values: Values, key: str) -> float:
    return float(values[f"robot.{key}"] * (1 - values["robot.reserve"]))


def _backups(values: Values, usual: tuple[str, ...]) -> Sequence[str]:
    if not values["robot.keep_curvature"]:
        return values["robot.backups"] or usual
    holds_its_wheels = values["system.model"] == "ackermann" and "arc" in usual
    return ("arc",) if holds_its_wheels else ("straight",)


def _base(values: Values, commands: int, backups: tuple[str, ...] = BACKUPS) -> Base:
    footprint = read_footprint(values)
    zones = outlines.read_geofence(values)
    senses_obstacles = sensing.uses_obstacles(values)
    if not (senses_obstacles or zones or members(values, "speed_zones")):
        raise ConfigError(
            "the robot has nothing to stay clear of: give geofence.keep_in, a zone under "
            "geofence.keep_out, a lidar under scan, or a map"
        )
    deadband = values["robot.deadband"] or ()
    if len(deadband) not in (0, commands):
        raise ConfigError(
            f"robot.deadband needs {commands} numbers, one for each command", "robot.deadband"
        )
    return Base(
        start=values.get("system.initial_state"),
        footprint=footprint,
        margin=values["robot.margin"],
        max_speed=values["robot.max_speed"],
        max_reverse_speed=_or(values, "max_reverse_speed", "max_speed"),
        braking=_planned(values, "braking"),
        acceleration=_or(values, "acceleration", "braking"),
        lag=values["robot.lag"],
        period=1 / values["rate"],
        backups=_backups(values, backups),
        deadband=deadband,
        zones=zones,
        speed_zones=read_speed_zones(values),
        reverse_braking=_or(values, "reverse_braking", "braking") * (1 - values["robot.reserve"]),
        reverse_lag=_or(values, "reverse_lag", "lag"),
        turn_lag=_or(values, "turn_lag", "lag"),
        grip=values["robot.grip"] or Base.grip,
        speed_margin=values["robot.speed_margin"],
        skid_margin=values["robot.skid_margin"],
        sidestep=values["robot.sidestep"],
        keeps_left=values["robot.keep_left"],
        senses_obstacles=senses_obstacles,
    )


def _turning(values: Values) -> Turning:
    acceleration = _or(values, "turn_acceleration", "turn_braking")
    return Turning(values["robot.max_turn_rate"], _planned(values, "turn_braking"), acceleration)


def _diff_drive(values: Values) -> Model:
    return diff_drive(_base(values, 2), _turning(values))


def _holonomic(values: Values) -> Model:
    lateral = _or(values, "max_lateral_speed", "max_speed")
    return holonomic(_base(values, 3), _turning(values), lateral)


def _ackermann(values: Values) -> Model:
    # A Twist of zero speed holds no steering angle, so such a car can only brake straight.
    sends_twist = "Twist" in (values.get("command.out_type") or "Twist")
    base = _base(values, 2, ("straight",) if sends_twist else BACKUPS)
    if sends_twist and set(base.backups) != {"straight"}:
        raise ConfigError(
            "robot.backups steers while braking, which a Twist of zero speed cannot say: list only "
            "'straight', or set command.out_type to ackermann_msgs/msg/AckermannDriveStamped",
            "robot.backups",
        )
    figures = (values[f"robot.{key}"] for key in ("wheelbase", "max_steering", "steering_rate"))
    return ackermann(base, Steering(*figures))


_DEFAULTS = {"filter.alpha": 5.0, "filter.margin": 0.03}

MODELS = {
    "diff_drive": Robot(_diff_drive, _BASE + _TURNING, _DEFAULTS),
    "holonomic": Robot(_holonomic, _BASE + _TURNING + _LATERAL, _DEFAULTS),
    "ackermann": Robot(_ackermann, _BASE + _STEERING, _DEFAULTS),
}
