"""The quadrotor's keys, and the robot that they describe."""

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, section
from backup_cbf_ros.parameters.spelling import refusal
from backup_cbf_ros.robots.quadrotor.airframe import GRAVITY, Airframe
from backup_cbf_ros.robots.quadrotor.airspace import Airspace
from backup_cbf_ros.robots.quadrotor.model import quadrotor
from backup_cbf_ros.robots.quadrotor.model_check import model_check
from backup_cbf_ros.robots.quadrotor.quantities import units
from backup_cbf_ros.robots.quadrotor.steady_force import SteadyForce
from backup_cbf_ros.robots.robot import Robot

_LEAST_THRUST_TO_WEIGHT = 2.0  # the backup brakes a fall at nearly 1 g


def _figure(name: str, default: float, description: str, maximum: float) -> Parameter:
    return Parameter(f"quadrotor.{name}", Kind.DOUBLE, default, description, 1e-12, maximum)


def _corner(name: str, which: str) -> Parameter:
    description = f"The fence's {which} x, y and z, in m."
    return Parameter(
        f"fence.{name}", Kind.DOUBLE_ARRAY, None, description, -1e6, 1e6,
        length=(3, 3), live=True, required=True,
    )  # fmt: skip


_PARAMETERS = (
    _figure("mass", 0.5, "Mass in kg. The defaults are those of a Hummingbird.", 1e3),
    _figure("arm", 0.17, "From the centre to each rotor, in m.", 10.0),
    Parameter(
        "quadrotor.inertia",
        Kind.DOUBLE_ARRAY,
        [3.65e-3, 3.68e-3, 7.03e-3],
        "About the body's x, y and z, in kg m². The rotors lie on x and y.",
        minimum=1e-9,
        maximum=1e4,
        length=(3, 3),
    ),
    _figure("thrust_coefficient", 5.57e-6, "One rotor's thrust, in N per (rad/s)².", 1.0),
    _figure("torque_coefficient", 1.36e-7, "One rotor's drag torque, in N m per (rad/s)².", 1.0),
    _figure("max_rotor_speed", 1500.0, "The rotor speed at a command of 1, in rad/s.", 1e5),
    Parameter(
        "quadrotor.motor_lag",
        Kind.DOUBLE,
        0.005,
        "Time constant of a rotor's speed, in s.",
        minimum=0.001,
        maximum=0.05,  # the backup's attitude loop needs motors faster than itself
    ),
    Parameter(
        "quadrotor.radius",
        Kind.DOUBLE,
        0.3,
        "Radius of a ball that holds the vehicle, with any margin, in m.",
        minimum=0.0,
        maximum=10.0,
        live=True,
    ),
    Parameter(
        "quadrotor.max_disturbance",
        Kind.DOUBLE,
        5.0,
        "The largest steady force that is estimated and leaned against, for each kilogram, in "
        "m/s². With 0 the backup only damps the velocity, and drifts in any wind.",
        minimum=0.0,
        maximum=5.0,
    ),
    _corner("min", "least"),
    _corner("max", "greatest"),
    Parameter(
        "fence.margin",
        Kind.DOUBLE,
        0.25,
        "The clearance at which a pilot is stopped, and to which the backup returns, in m. It is "
        "there for gusts to use up.",
        minimum=0.0,
        maximum=10.0,
        live=True,
    ),
    Parameter(
        "fence.pillars",
        Kind.DOUBLE_ARRAY,
        None,
        "Upright cylinders to keep out of: x, y and radius of each in turn, in m. They may move "
        "while the filter runs, but their number is fixed.",
        minimum=-1e6,
        maximum=1e6,
        length=(0, 96),
        live=True,
    ),
)


def _airspace(values: Values) -> Airspace:
    lower, upper, radius = values["fence.min"], values["fence.max"], values["quadrotor.radius"]
    for axis, least, greatest in zip("xyz", lower, upper, strict=True):
        if greatest - least <= 2 * radius:
            raise refusal(
                "fence.max",
                f"must exceed fence.min by more than twice quadrotor.radius "
                f"({radius} m), but {axis} runs from {least} to {greatest}",
            )
    flat = values["fence.pillars"] or []
    if len(flat) % 3 or any(size <= 0 for size in flat[2::3]):
        raise refusal("fence.pillars", "needs x, y and a positive radius for each pillar")
    pillars = [flat[i : i + 3] for i in range(0, len(flat), 3)]
    return Airspace(lower, upper, pillars, radius, values["fence.margin"])


def _airframe(values: Values) -> Airframe:
    figures = section(values, "quadrotor")
    del figures["radius"], figures["max_disturbance"]
    return Airframe(**figures)


def _steady_force(values: Values) -> SteadyForce:
    return SteadyForce(_airframe(values), _airspace(values), values["quadrotor.max_disturbance"])


def _build(values: Values) -> Model:
    airframe = _airframe(values)
    thrust_to_weight = 4 * airframe.lift / GRAVITY
    if thrust_to_weight < _LEAST_THRUST_TO_WEIGHT:
        raise ConfigError(
            f"the rotors lift {thrust_to_weight:.2g} times quadrotor.mass, and the backup needs "
            f"{_LEAST_THRUST_TO_WEIGHT:g}: check thrust_coefficient and max_rotor_speed too",
            "quadrotor.mass",
        )
    return quadrotor(airframe, _airspace(values))


ROBOTS = {
    "quadrotor": Robot(
        _build,
        _PARAMETERS,
        {"rate": 100.0},
        "The quadrotor",
        model_check=model_check,
        estimator=_steady_force,
        units=units,
    )
}
