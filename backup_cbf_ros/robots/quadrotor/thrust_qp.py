"""The quadrotor's proposer: the least change of lift and torque that the rows admit."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import Evaluation
from backup_cbf_ros.core.inputs import tuning_record
from backup_cbf_ros.core.interfaces import Proposal, Proposer, Toolkit
from backup_cbf_ros.core.proposers import NearestCommand, default_proposer
from backup_cbf_ros.core.qp import TOLERANCE, Solver
from backup_cbf_ros.robots.quadrotor.airframe import Airframe
from backup_cbf_ros.robots.quadrotor.airspace import Airspace
from backup_cbf_ros.robots.quadrotor.thrust_rows import RowMaker, ThrustRows

# The thrusts of front, left, back and right, in a column each for lift, roll, pitch and yaw.
_MIXER = np.array([[1, 0, -1, 1], [1, 1, 0, -1], [1, 0, 1, 1], [1, -1, 0, -1]])
# Of a unit length along each. Lift and tilt cost alike for what they do to the place of rest, so a
# wall does not press the vehicle down. Yaw does next to nothing to it, and is left to the pilot.
_COSTS = np.array([2.0, 1.0, 1.0, 10.0])
_LONGEST_CHANGE = 2.0  # at those costs, in thrusts of one hovering rotor
_MOST_NAMED = 32  # rows


def thrust_proposer(toolkit: Toolkit, airframe: Airframe, airspace: Airspace) -> Proposer:
    """`NearestThrust`; or the paper's QP, with no certificate or with rows of another kind."""
    if not toolkit.settings.certify or toolkit.problem.constraints:
        return default_proposer(toolkit)
    return NearestThrust(toolkit, airframe, airspace.moved(toolkit.problem.model.constants))


class NearestThrust(NearestCommand):
    """The QP on `ThrustRows`. Its unknown is the change, in units of its cost."""

    def __init__(self, toolkit: Toolkit, airframe: Airframe, airspace: Airspace) -> None:
        settings, count = toolkit.settings, toolkit.problem.m
        self._solver = Solver(settings.solver, count)
        self._maker = RowMaker(toolkit, airspace, airframe.motor_lag)
        self._tuning = tuning_record(count).view(toolkit.inputs.tuning)  # with the present limits
        ease = np.sqrt(self._tuning.weights.min() / self._tuning.weights)[:, None]
        self._to_thrust = ease * _MIXER / (np.linalg.norm(_MIXER, axis=0) * _COSTS)
        self._limit_normals = np.vstack([self._to_thrust, -self._to_thrust])
        self._unbounded = np.full(count, -1e30), np.full(count, 1e30)  # infinite to both solvers
        self._longest = _LONGEST_CHANGE * airframe.hover_speed**2
        self._last: tuple[Evaluation, ThrustRows, Array] | None = None

    def admits(self, evaluation: Evaluation) -> bool:
        """Whether the legacy command meets every row."""
        return evaluation.is_finite and _is_met(self._rows(evaluation)[1])

    def propose(self, evaluation: Evaluation) -> Proposal | None:
        """The nearest command, or for one that is far off, the nearest to a milder one."""
        legacy, (rows, spare) = evaluation.backup.frame.limited, self._rows(evaluation)
        if _is_met(spare):
            return Proposal(legacy.copy(), 0.0)
        found = self._nearest(rows, legacy**2, spare)
        if not found or found.cost <= self._longest**2:
            return found
        # To save a little of such a change, the QP would rock the vehicle. So this mixes in the
        # backup's torques, whose feedback a command that is so far off evidently lacks.
        calm = rows.calm + np.mean(found.command**2 - rows.calm)  # with the lift that was admitted
        milder = self._limited(calm + self._longest / math.sqrt(found.cost) * (legacy**2 - calm))
        if _is_met(spare := rows.spare(milder)):
            return found._replace(command=np.sqrt(milder))
        return self._nearest(rows, milder, spare)

    def _rows(self, evaluation: Evaluation) -> tuple[ThrustRows, Array]:
        """The rows and the legacy command's spare in each, made once for each `evaluation`."""
        if self._last is None or self._last[0] is not evaluation:
            with np.errstate(all="ignore"):  # an absurd state gives NaN, which meets no row
                rows = self._maker.rows(evaluation.backup)
                self._last = evaluation, rows, rows.spare(evaluation.backup.frame.limited**2)
        return self._last[1:]

    def _nearest(self, rows: ThrustRows, wanted: Array, spare: Array) -> Proposal | None:
        """The nearest command to the thrusts `wanted`, which have this `spare` in the `rows`."""
        to_rows, worst = rows.scale[:, None] * self._to_thrust, int(spare.argmin())
        # Mostly one row binds. If the nearest point of the worst one meets all, it is optimal.
        normal = rows.normals[worst].dot(to_rows)
        change = normal * (-spare.item(worst) / (normal.dot(normal) + 1e-200))
        left = rows.spare(thrusts := wanted + self._to_thrust.dot(change))
        if _is_met(left) and self._limited(thrusts).tolist() == thrusts.tolist():
            return Proposal(np.sqrt(thrusts), change.dot(change), (rows.causes[worst],))

        # Few rows matter, so the solver gets only those that some answer has broken.
        limits = self._tuning.lowest**2 - wanted, wanted - self._tuning.highest**2
        broken = np.minimum(spare, left) < -TOLERANCE
        while True:
            chosen = broken.nonzero()[0]
            table = np.concatenate([rows.normals.take(chosen, 0).dot(to_rows), self._limit_normals])
            floors = np.concatenate([-spare.take(chosen), *limits])
            sizes = np.sqrt((table * table).sum(axis=1)) + 1e-100  # OSQP needs unit normals
            change = self._solver.solve(table / sizes[:, None], floors / sizes, *self._unbounded)
            if change is None:
                return None
            left = rows.spare(thrusts := wanted + self._to_thrust.dot(change))
            broken |= left < -TOLERANCE
            if np.count_nonzero(broken) == len(chosen):
                break
        active = chosen[left.take(chosen) < 10 * TOLERANCE][:_MOST_NAMED].tolist()
        causes = [rows.causes[row] for row in active]
        return Proposal(np.sqrt(self._limited(thrusts)), change.dot(change), causes)

    def _limited(self, thrusts: Array) -> Array:
        lowest, highest = self._tuning.lowest**2, self._tuning.highest**2
        inside: Array = np.minimum(np.maximum(thrusts, lowest), highest)
        return inside


def _is_met(spare: Array) -> bool:
    return bool(spare.item(spare.argmin()) >= -TOLERANCE)  # argmin finds a NaN first
