"""The multirotor's keys, and the model that they describe."""

import math

import numpy as np

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.parameters import outlines
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, live_figure
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.parameters.spelling import refusal
from backup_cbf_ros.perception.settings import SCANNER_TYPES
from backup_cbf_ros.robots.multirotor import vehicle
from backup_cbf_ros.robots.multirotor.airspace import Airspace
from backup_cbf_ros.robots.multirotor.piloting import Piloting
from backup_cbf_ros.robots.multirotor.vehicle import STATES, Vehicle

PARAMETERS = (
    live_figure("max_speed", "Largest level speed to command, m/s.", (0.2, 30), required=True),
    live_figure("max_climb_speed", "Largest command up or down, m/s.", (0.1, 15), 3.0),
    live_figure("max_turn_rate", "Largest yaw-rate command, rad/s.", (0.05, 30), 10.0),
    live_figure(
        "acceleration", "How fast the level command may change, m/s². The vehicle must be able to "
        "follow that in any wind that it flies in.", (0.3, 30), 4.0,
    ),
    live_figure("climb_acceleration", "The same for the climb, m/s².", (0.3, 9), 3.0),
    live_figure(
        "lag", "How far the velocity trails the command at the most, s: the way flown after the "
        "command has reached zero, over the speed then. Too long is safe.", (0.05, 3), 0.8,
    ),
    live_figure("climb_lag", "The same for the climb, s.", (0.05, 3), 0.4),
    live_figure(
        "margin", "Distance to keep from the vehicle's centre to the fence, the zones, the floor "
        "and the ceiling, m. Add the error of its position.", (0, 50), 0.3,
    ),
    live_figure(
        "radius", "Of a ball that holds the vehicle, kept from obstacles beyond the margin, m.",
        (0.01, 10), 0.3,
    ),
    live_figure(
        "landing_speed", "Fastest descent that asks for a landing, and that is allowed under the "
        "floor, m/s. With 0 it never lands.", (0, 3), 0.7,
    ),
    *outlines.GEOFENCE,
    Parameter(
        "geofence.floor", Kind.DOUBLE, None,
        "Height to stay above, m in the state's frame. Put it 1 m or more above the ground.",
        -1e5, 1e5, live=True,
    ),
    Parameter(
        "geofence.ceiling", Kind.DOUBLE, None, "Height to stay under, m.", -1e5, 1e5, live=True
    ),
    Parameter(
        "state.twist_frame", Kind.STRING, None,
        "The axes of the measured velocity, whatever its frame_id says. Unset: `body` for "
        "Odometry. With `state.twist_topic` it must be given.", choices=("body", "world"),
    ),
    Parameter(
        "command.in_frame", Kind.STRING, "world",
        "The axes of `cmd_in`, whatever its frame_id says. `heading` is level, with x along the "
        "nose, as a joystick's. `cmd_out` is always in the world's.", choices=("world", "heading"),
    ),
)  # fmt: skip

DEFAULTS = {"filter.alpha": 3.0, "filter.margin": 0.3, "command.out_frame_id": "map"}
_GROUND_ONLY = ("map.file", "map.topic", "neighbours.", "tracking.enabled")
_GRID = 25  # places along each side that are tried for the start of simulations


def build(values: Values) -> Model:
    """The model, or a `ConfigError`."""
    _check(values)
    figures = {key: values.get(f"robot.{key}") for key in Vehicle.__dataclass_fields__}
    flier = Vehicle(**figures | {"period": 1 / values["rate"]})  # type: ignore[arg-type]
    keys = [f"system.disturbance.v{axis}" for axis in "xyz"]
    if not flier.settles_under([values.get(key) or 0.0 for key in keys]):
        raise refusal(
            next(filter(values.get, keys)),
            "is too large for any hover to count as settled, so the vehicle could not move. Wind "
            "is measured in flight: leave room for gusts with filter.margin",
        )
    floor, ceiling = values["geofence.floor"], values["geofence.ceiling"]
    airspace = Airspace(
        vehicle=flier,
        zones=outlines.read_geofence(values),
        floor=-math.inf if floor is None else floor,
        ceiling=math.inf if ceiling is None else ceiling,
        margin=values["robot.margin"],
        radius=values["robot.radius"],
        landing_speed=values["robot.landing_speed"],
        senses=bool(sensing_settings(values).sensors),
    )
    if not (airspace.zones or airspace.senses) and floor is None and ceiling is None:
        raise ConfigError(
            "the vehicle has nothing to stay clear of: give geofence.keep_in, geofence.floor, "
            "geofence.ceiling, a zone under geofence.keep_out, or a sensor"
        )
    box, speeds = _box(airspace), [(-most, most) for most in flier.limits[:3]]
    return Model(
        states=STATES,
        inputs=vehicle.INPUTS,
        dynamics=vehicle.dynamics,
        input_min=[-most for most in flier.limits],
        input_max=flier.limits,
        safe_set=lambda x, c: {},
        backups={"hover": vehicle.HOVER},
        horizon=flier.horizon,
        steps=flier.steps,
        constants=flier.constants(),
        ranges=dict(zip(STATES, [*box, *speeds, *speeds, *[(-1.0, 1.0)] * 3], strict=True)),
        initial_state=[*_roomiest(airspace, box), *[0.0] * (len(STATES) - 3)],
        servo=vehicle.AUTOPILOT,
        constraints=[airspace],
        proposer=Piloting,
    )


def _check(values: Values) -> None:
    floor, ceiling, margin = (
        values[k] for k in ("geofence.floor", "geofence.ceiling", "robot.margin")
    )
    if floor is not None and ceiling is not None and ceiling - floor <= 2 * margin:
        raise refusal(
            "geofence.ceiling",
            f"({ceiling:g} m) must be above geofence.floor ({floor:g} m) by more than twice "
            f"robot.margin ({margin:g} m). Heights count upward, as in ROS, and not as in NED",
        )
    if values["state.twist_topic"] and not values["state.twist_frame"]:
        raise refusal(
            "state.twist_topic",
            "needs state.twist_frame, since drivers' frame_ids cannot be trusted: mavros's "
            "velocity_local is `world`, and its velocity_body is `body`",
        )
    _check_attitude(values)
    for key, value in values.items():
        if value and key.startswith(_GROUND_ONLY):
            raise refusal(key, "applies only to ground robots")
    for sensor in sensing_settings(values).sensors:
        if sensor.type not in SCANNER_TYPES:
            raise refusal(f"{sensor.key}.type", f"must be {' or '.join(SCANNER_TYPES)} in the air")
        if floor is None:
            raise refusal(sensor.key, "needs geofence.floor, under which returns are the ground")


def _check_attitude(values: Values) -> None:
    """Only the usual messages carry the attitude, and are turned by it."""
    is_heading = values["command.in_frame"] == "heading"
    if is_heading and (
        values["command.in_fields"] or "Twist" not in (values["command.in_type"] or "Twist")
    ):
        raise refusal("command.in_frame", "can be `heading` only for a Twist's usual fields")
    if values["state.fields"] or not (values["state.type"] or "Odometry").endswith("Odometry"):
        needs = {
            "command.in_frame": is_heading,
            "state.twist_frame": values["state.twist_frame"] == "body",
        }
        needs |= {each.key: True for each in sensing_settings(values).sensors}
        for key in filter(needs.get, needs):
            raise refusal(key, "needs the attitude: leave state.type and state.fields unset")


def _box(airspace: Airspace) -> list[tuple[float, float]]:
    """The range of x, y and z that is worth plotting."""
    zones = [zone for zone in airspace.zones if zone.keep_in] or airspace.zones
    spare = 0.0 if zones and zones[0].keep_in else 10.0
    places = [
        zone.edges[:, 0] + sign * zone.radius * (1 + 1j) for zone in zones for sign in (-1, 1)
    ]
    flat = np.concatenate(places) if places else np.zeros(1, complex)
    low = airspace.floor if airspace.floor > -math.inf else min(airspace.ceiling - 10.0, 0.0)
    high = airspace.ceiling if airspace.ceiling < math.inf else low + 10.0
    sides = [
        (float(each.min() - spare), float(each.max() + spare)) for each in (flat.real, flat.imag)
    ]
    return [*sides, (low, high)]


def _roomiest(airspace: Airspace, box: list[tuple[float, float]]) -> list[float]:
    """The place with the most room, and of those the nearest to the middle."""
    xs, ys = np.meshgrid(*(np.linspace(*ends, _GRID) for ends in box[:2]))
    places = np.column_stack([xs.ravel(), ys.ravel(), np.full(xs.size, sum(box[2]) / 2)])
    offsets = np.linalg.norm(places - places.mean(axis=0), axis=1)
    best: list[float] = places[(airspace.values(places, {}) - 1e-3 * offsets).argmax()].tolist()
    return best
