"""The QP's rows for the rotors' thrusts in place of their speeds, and with the fence's margin.

The core's rows are linear in the speeds, with slopes that follow each rotor's present speed. Rotors
settle within a period, so each answer would change the next cycle's rows, and the command would
chatter. In thrust, here the square of the speed, the rows hardly depend on the last command.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import BackupEvaluator
from backup_cbf_ros.core.expression_constraint import BoundExpressions
from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.robots.quadrotor.airframe import ROTORS
from backup_cbf_ros.robots.quadrotor.airspace import Airspace, Clearances

_LEAST_SLOPE = 0.02  # of a thrust by its speed; a rotor at rest has none


class ThrustRows(NamedTuple):
    """`normals @ (scale * (thrusts - calm)) + room >= 0`, for k rows and 4 thrusts."""

    normals: Array  # (k, 4)
    scale: Array  # (4,)
    calm: Array  # (4,), the backup's thrusts
    room: Array  # (k,), never negative but for rounding
    causes: Sequence[Cause]

    def spare(self, thrusts: Array) -> Array:
        """(k,): negative where `thrusts` break a row."""
        spare: Array = self.normals.dot(self.scale * (thrusts - self.calm)) + self.room
        return spare


class RowMaker:
    """For the filter of `toolkit`, in this `airspace`, whose rotors have this `motor_lag`."""

    def __init__(self, toolkit: Toolkit, airspace: Airspace, motor_lag: float) -> None:
        problem, model = toolkit.problem, toolkit.problem.model
        self._speeds = toolkit.inputs.state[-len(ROTORS) :]
        self._bend = _bend(model.horizon / model.steps / motor_lag)
        self._clearances = Clearances(airspace)
        # `filter.margin` is in the rows already. It cannot serve as the fence's: it also holds for
        # a user's own constraints, in their units, and might leave those no room at all.
        self._common = toolkit.settings.margin
        self._margin = max(airspace.margin, self._common)
        # Each corner's rows are the safe set at each checkpoint, and then the terminal set.
        corners, checkpoints = toolkit.corners.count, model.steps + 1
        width = len(problem.safe_names)
        self._shares = np.ones((corners, checkpoints * width + len(problem.terminal_names[0])))
        on_path = self._shares[:, : checkpoints * width].reshape(corners, checkpoints, width)
        self._fence_shares = on_path[:, :, : len(self._clearances)].transpose(2, 0, 1)

    def rows(self, backup: BackupEvaluator) -> ThrustRows:
        """Those of the last rollout of `backup`."""
        frame, core = backup.frame, backup.constraints[0]
        assert isinstance(core, BoundExpressions)
        # A row's room goes with its clearance, less the margin.
        clear = self._clearances(backup.rollout.states[:, :, :3].reshape(-1, 3).T)
        shares = np.maximum(clear - self._margin, 0.0) / np.maximum(clear - self._common, 1e-9)
        self._fence_shares[...] = shares.reshape(self._fence_shares.shape)
        room = (core.normals.dot(frame.anchor) - core.bounds) * self._shares.ravel()

        slopes = (2 - self._bend) * frame.policy + self._bend * self._speeds
        scale = 1 / (np.maximum(slopes, _LEAST_SLOPE) * frame.unit)
        return ThrustRows(core.normals, scale, frame.policy**2, room, core.causes)


def _bend(lags: float) -> float:
    """How a rotor's present speed s enters its rows, in a rollout with steps of so many `lags`.

    Their slope goes with 2 pi + bend (s - pi), where pi is the backup's command. Exact integration
    gives 1, and this is what RK4 gives.
    """
    second = 1 - lags / 2  # the share of s - pi that is left at each stage
    third = 1 - lags / 2 * second
    fourth = 1 - lags * third
    left = 1 - lags / 6 * (1 + 2 * second + 2 * third + fourth)
    return lags / 3 * (1 + 2 * second**2 + 2 * third**2 + fourth**2) / max(1 - left**2, 1e-9)
