"""A quadrotor's backup: brake to a hover wherever that happens to be.

A steady force only turns and scales gravity. So "up", "g" and the rotors' hovering speed are all
taken against the sum of the two, and the loop is then nearly that of calm air.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array, Scalar
from backup_cbf_ros.core.model import Symbols
from backup_cbf_ros.core.problem import signed_root
from backup_cbf_ros.robots.quadrotor.airframe import (
    GRAVITY,
    NO_FORCE,
    STATES,
    Airframe,
    parts,
    rotation,
)

# The gains put the three poles of speed, tilt and tilt rate near -10/s.
SPEED_GAIN = 3.5  # 1/s
_TILT_GAIN = 300.0  # 1/s^2
_RATE_GAINS = (30.0, 30.0, 4.0)  # 1/s; yaw has only the rotors' drag to work with
_BRAKING = 0.85  # g at the most; below 1, so that the thrust wanted never points down

_DECAY = 2.0  # 1/s: on the linearised loop, `unrest` falls at least this fast
_DECAY_KEPT = 0.5  # the share of that which is counted on for the nonlinear, sampled loop
# The size of each error that counts alike: m/s, rad, rad/s, fraction of the top rotor speed.
_ERROR_SCALES = (*[1.0] * 3, *[0.3] * 2, *[2.0] * 3, *[0.03] * 4)
_SETTLED_SPEED = 1.0  # m/s, the most that `unrest <= 1` allows


class Hover:
    """The braking policy, and a Lyapunov function of the loop that it closes."""

    def __init__(self, airframe: Airframe) -> None:
        self._airframe = airframe
        shape = self._lyapunov_matrix()
        fastest = np.linalg.eigvalsh(np.linalg.inv(shape)[:3, :3]).max()  # squared, at level 1
        self._shape = ca.DM(shape * fastest / _SETTLED_SPEED**2)

    def command(self, x: Symbols, force: Symbols = NO_FORCE) -> list[Scalar]:
        """Rotor speeds that turn the thrust against the velocity."""
        _, velocity, sigma, omega, _ = parts(x)
        up, hover = self._balance(force)
        # A smooth limit: a clip would cost the integrator its order at the corner.
        gain = _BRAKING / ca.sqrt((_BRAKING * GRAVITY / SPEED_GAIN) ** 2 + ca.sumsqr(velocity))
        wanted = rotation(sigma).T @ (up - gain * velocity)  # thrust, in g

        # The mixer is linearised about the hover, which saves four roots.
        slopes = ca.DM([4, 4, 8]) * hover * self._airframe.authority  # rad/s^2 for a unit of each
        lean = _TILT_GAIN / slopes * ca.vertcat(-wanted[1], wanted[0], 0)
        roll, pitch, yaw = ca.vertsplit(lean - ca.DM(_RATE_GAINS) / slopes * omega)
        common = hover / 2 * (1 + wanted[2])
        return [
            common + yaw - pitch,
            common - yaw + roll,
            common + yaw + pitch,
            common - yaw - roll,
        ]

    def unrest(self, x: Symbols, force: Symbols = NO_FORCE) -> Scalar:
        """How far the vehicle is from a hover. At 1 or less, the policy only lets it fall."""
        error = self._error(x, force)
        return signed_root(ca.bilin(self._shape, error, error))

    def drift(self, x: Symbols, force: Symbols = NO_FORCE) -> Scalar:
        """A bound on the metres still to be flown, where `unrest <= 1`."""
        return _SETTLED_SPEED / (_DECAY_KEPT * _DECAY) * self.unrest(x, force)

    def _balance(self, force: Symbols) -> tuple[ca.SX, ca.SX]:
        """The direction of the thrust, and the rotor speed, that hold the vehicle still."""
        thrust = ca.SX(ca.DM([0, 0, 1]) - ca.vertcat(*force) / GRAVITY)  # in g
        size = ca.norm_2(thrust)
        return thrust / size, self._airframe.hover_speed * ca.sqrt(size)

    def _error(self, x: Symbols, force: Symbols = NO_FORCE) -> ca.SX:
        """All that differs from a hover. In the body frame, so that heading does not matter."""
        _, velocity, sigma, omega, speeds = parts(x)
        to_body = rotation(sigma).T
        up, hover = self._balance(force)
        up = to_body @ up
        tilt = 2 * up[:2] / (1 + up[2])  # unlike the sine, it tells upright from inverted
        return ca.vertcat(to_body @ velocity, tilt, omega, speeds - hover)

    def _lyapunov_matrix(self) -> Array:
        state = ca.SX.sym("x", len(STATES))
        x = ca.vertsplit(state)
        loop = ca.vertcat(*self._airframe.rate(x, self.command(x)))
        slopes = ca.Function(
            "slopes", [state], [ca.jacobian(f, state) for f in (loop, self._error(x))]
        )
        full, to_error = (np.array(slope) for slope in slopes(self._airframe.at_rest([0, 0, 0])))
        one = np.eye(len(to_error))
        shifted = to_error @ full @ np.linalg.pinv(to_error) + _DECAY * one
        # A'P + PA = -Q as a linear system: importing SciPy would double the time to start.
        operator = np.kron(one, shifted.T) + np.kron(shifted.T, one)
        weights = np.diag(np.array(_ERROR_SCALES) ** -2.0)
        return np.linalg.solve(operator, -weights.ravel()).reshape(one.shape)
