"""A quadrotor's dynamics: a rigid body and four lagging motors, 16 states in all.

    x, y, z, vx, vy, vz        position and velocity in the world frame, z up
    sigma_x, sigma_y, sigma_z  attitude as modified Rodrigues parameters, (qx, qy, qz) / (1 + qw)
    omega_x, omega_y, omega_z  body rates, with x forward, y left and z up
    front, left, back, right   rotor speeds, as fractions of the top speed

The inputs are the rotor speeds wanted. Like Euler angles, Rodrigues parameters take three states,
but they need no trigonometry, which would be much of a rollout's time.
"""

import math
from dataclasses import dataclass

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Symbols

GRAVITY = 9.81  # m/s^2
NO_FORCE = (0.0, 0.0, 0.0)
ROTORS = ("front", "left", "back", "right")  # front and back turn clockwise, seen from above
STATES = (
    *("x", "y", "z", "vx", "vy", "vz"),
    *("sigma_x", "sigma_y", "sigma_z", "omega_x", "omega_y", "omega_z"),
    *ROTORS,
)


def parts(x: Symbols) -> list[ca.SX]:
    """Position, velocity, attitude, body rates and rotor speeds, as columns."""
    return list(ca.vertsplit(ca.SX(ca.vertcat(*x)), [0, 3, 6, 9, 12, 16]))


def rotation(sigma: ca.SX) -> ca.SX:
    """The matrix that takes body coordinates to world coordinates."""
    # The unit quaternion times the root of 2, which saves doubling each product.
    scale = 2 * math.sqrt(2) / (1 + ca.sumsqr(sigma))
    w, (x, y, z) = scale - math.sqrt(2), ca.vertsplit(scale * sigma)
    return ca.blockcat(
        [
            [1 - y * y - z * z, x * y - w * z, x * z + w * y],
            [x * y + w * z, 1 - x * x - z * z, y * z - w * x],
            [x * z - w * y, y * z + w * x, 1 - x * x - y * y],
        ]
    )


@dataclass(frozen=True)
class Airframe:
    """A vehicle with its rotors on the body's x and y axes, in SI units."""

    mass: float
    arm: float
    inertia: tuple[float, float, float]
    thrust_coefficient: float  # N per (rad/s)^2
    torque_coefficient: float  # N m per (rad/s)^2
    max_rotor_speed: float  # rad/s
    motor_lag: float

    @property
    def lift(self) -> float:
        """Acceleration from one rotor at its top speed, in m/s^2."""
        return self.thrust_coefficient * self.max_rotor_speed**2 / self.mass

    @property
    def authority(self) -> ca.DM:
        """Angular acceleration about each axis from one rotor at its top speed, in rad/s^2."""
        tilting = self.thrust_coefficient * self.arm
        torque = ca.DM([tilting, tilting, self.torque_coefficient]) * self.max_rotor_speed**2
        return torque / ca.DM(self.inertia)

    @property
    def hover_speed(self) -> float:
        """The rotor speed that carries the weight, as a fraction of the top speed."""
        return math.sqrt(GRAVITY / (4 * self.lift))

    def at_rest(self, position: Symbols) -> list[float]:
        """The state of a level hover."""
        return [*position, *[0.0] * 9, *[self.hover_speed] * 4]

    def rate(self, x: Symbols, u: Symbols, force: Symbols = NO_FORCE) -> list[Scalar]:
        """dx/dt, under a steady `force` for each kilogram: m/s^2 in the world frame."""
        _, velocity, sigma, omega, speeds = parts(x)
        front, left, back, right = ca.vertsplit(speeds**2)
        thrust = self.lift * ((front + back) + (left + right))
        acceleration = thrust * rotation(sigma)[:, 2] - ca.DM([0, 0, GRAVITY]) + ca.vertcat(*force)
        turning = 0.5 * (
            (0.5 - 0.5 * ca.sumsqr(sigma)) * omega
            + ca.cross(sigma, omega)
            + ca.dot(sigma, omega) * sigma
        )
        (ix, iy, iz), (p, q, r) = self.inertia, ca.vertsplit(omega)
        gyroscopic = ca.vertcat(
            (iy - iz) / ix * q * r, (iz - ix) / iy * r * p, (ix - iy) / iz * p * q
        )
        imbalance = ca.vertcat(left - right, back - front, (front + back) - (left + right))
        spin_up = self.authority * imbalance + gyroscopic
        motors = (ca.vertcat(*u) - speeds) * (1 / self.motor_lag)
        return list(ca.vertsplit(ca.vertcat(velocity, acceleration, turning, spin_up, motors)))
