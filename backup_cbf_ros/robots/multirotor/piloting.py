"""What to send in place of the pilot's command: limit its speed, ramp it, and solve the QP."""

import math
from collections.abc import Callable, Sequence
from operator import mul

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import Evaluation
from backup_cbf_ros.core.interfaces import Cause, Proposal, Proposer, Rows, Toolkit, find
from backup_cbf_ros.core.qp import TOLERANCE, Solver
from backup_cbf_ros.robots.multirotor.airspace import AirspaceConstraint
from backup_cbf_ros.robots.multirotor.floor import LOW_SPEED
from backup_cbf_ros.robots.multirotor.vehicle import DRIFT, SETPOINT

_SIDES = 16  # of the polygon that stands in the QP for the disc of level accelerations
_ANGLES = np.arange(_SIDES) * math.tau / _SIDES
_RIM = -np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros(_SIDES)])
_RAMP, _ROUNDING = Cause("acceleration"), 1 + 1e-9
_AHEAD = 8  # steps of the ramp
_NEARLY = 0.98  # of the ramp, the most that one row may ask for
_ON_TIME = 0.9  # of a period: a shorter cycle is an early one, and not jitter
_MOST_NAMED = 8


class Piloting(Proposer):
    """The yaw rate is never changed. All else is in m/s, in the world's frame."""

    def __init__(self, toolkit: Toolkit) -> None:
        airspace = find(toolkit.constraints, AirspaceConstraint)
        assert airspace
        self._airspace, self._vehicle = airspace, airspace.spec.vehicle
        self._inputs, self._solver = toolkit.inputs, Solver(toolkit.settings.solver, 3)
        vehicle, period = self._vehicle, toolkit.settings.period
        self._across, self._up = vehicle.acceleration * period, vehicle.climb_acceleration * period
        self._steps = np.array([self._across, self._across, self._up])

    def begin_cycle(self, elapsed: float) -> None:
        state, self._asked = self._inputs.state.tolist(), self._inputs.command.tolist()[:3]
        self._last, self._push = state[SETPOINT], math.hypot(*state[DRIFT])
        share = elapsed / self._vehicle.period
        self._share = share if share < _ON_TIME else 1.0  # of a step of the ramp
        self._wanted, self._causes = self._within_limits(self._asked)
        self._next = self._ramped(self._wanted)

    def admits(self, evaluation: Evaluation) -> bool:
        return evaluation.admits_legacy and self._next == self._asked

    def propose(self, evaluation: Evaluation) -> Proposal | None:
        rows, limits = evaluation.backup.rows(), self._causes
        found = self._nearest(evaluation, rows, self._wanted)
        if found and self._airspace.seen_speeds:  # a slide may lead where no sensor looks
            wanted, further = self._within_limits(found[0], self._push)
            if further and math.hypot(*found[0][:2]) > math.hypot(*self._last[:2]) - self._across:
                found, limits = self._nearest(evaluation, rows, wanted), limits + further
        if found is None:
            return None
        velocity, causes = found
        if self._share < 1:  # only the rows may take more than an early cycle's share of the ramp
            velocity, _ = self._nearest(evaluation, rows, self._ramped(velocity)) or found
        causes = causes + limits or [_RAMP]
        command = np.array([*velocity, evaluation.backup.frame.limited.item(3)])
        return Proposal(command, math.dist(velocity, self._wanted) ** 2, causes)

    def way_back(self, evaluation: Evaluation, command: Array) -> Callable[[float], Array]:
        start = np.append(evaluation.backup.frame.policy[:3], command[3])
        return lambda share: start + share * (command - start)

    def _within_limits(
        self, velocity: list[float], spare: float = 0.0
    ) -> tuple[list[float], list[Cause]]:
        """Slowed along its own level course, to no less than `spare`."""
        (east, north, up), floor, seen = velocity, self._airspace.floor, self._airspace.seen_speeds
        limits = [(self._vehicle.max_speed, "input_limits")]
        if seen:
            bearing = round(math.atan2(north, east) / math.tau * len(seen)) % len(seen)
            limits.append((seen[bearing], "unseen"))
        if floor.is_open:
            limits.append((LOW_SPEED, "under_floor"))
        (most, name), speed, causes = min(limits), math.hypot(east, north), []
        if speed > (most := max(most, spare)) * _ROUNDING:
            east, north, causes = east / speed * most, north / speed * most, [Cause(name)]
        highest = self._vehicle.max_climb_speed
        lowest = -min(floor.landing_speed, highest) if floor.is_open else -highest
        if not lowest <= up <= highest:
            causes.append(Cause("under_floor" if floor.is_open and up < 0 else "input_limits"))
        return [east, north, min(max(up, lowest), highest)], causes

    def _ramped(self, velocity: list[float]) -> list[float]:
        (east, north, up), (x, y, z) = velocity, self._last
        across, upward = self._share * self._across, self._share * self._up
        if (change := math.hypot(east - x, north - y)) > across * _ROUNDING:
            share = across / change
            east, north = x + share * (east - x), y + share * (north - y)
        if abs(up - z) > upward * _ROUNDING:
            up = z + math.copysign(upward, up - z)
        return [east, north, up]

    def _nearest(
        self, evaluation: Evaluation, rows: Rows, wanted: list[float]
    ) -> tuple[list[float], list[Cause]] | None:
        """The velocity nearest to `wanted` that the ramp reaches and the rows admit.

        Ramping first would spend the ramp on the push into a fence, and leave none for the slide.
        """
        frame, ramped = evaluation.backup.frame, self._ramped(wanted)
        if not len(rows.bounds):
            return ramped, []
        unit = frame.unit[:3] * self._vehicle.period  # m/s for each unit of the QP's z
        normals = rows.normals[:, :3]
        target, last, step = (np.array([wanted, self._last, ramped]) - frame.limited[:3]) / unit
        spare = normals.dot(step) - rows.bounds
        if spare[spare.argmin()] >= -TOLERANCE:  # quicker than `min`
            return ramped, []
        room = self._steps / unit * (1 + 1e-6)
        if self._airspace.breached:
            wanted = _not_into(wanted, self._airspace.breached)
            target = (np.array(wanted) - frame.limited[:3]) / unit
        # A far target would turn the least tilt of a row into a full step sideways, and back.
        if (distance := math.dist(wanted, self._last)) > (nearer := _AHEAD * self._across):
            target = last + (target - last) * (nearer / distance)
        # Only the rows that some step of the ramp could break, and none past what one can give.
        at_last, reach = normals.dot(last), np.sqrt(np.square(normals).dot(room * room))
        risky = (at_last - 1.5 * reach < rows.bounds).nonzero()[0]
        table = np.concatenate([normals[risky], _RIM / room])
        backed = normals.dot(frame.anchor[:3])
        asked = np.minimum(rows.bounds, np.maximum(at_last + _NEARLY * reach, backed))
        lower = np.maximum(last - room, frame.lower[:3]) - target
        upper = np.minimum(last + room, frame.upper[:3]) - target
        highest = max(ramped[2], frame.policy.item(2))
        if self._airspace.floor.is_open:  # nothing but the pilot makes it take off
            upper[2] = (highest - frame.limited[2]) / unit[2] - target[2]
            asked = np.minimum(asked, backed)  # and it is not hurried so near the ground
        rim, at_target = table[-_SIDES:].dot(last) - 1, table.dot(target)
        for _ in range(2):
            bounds = np.concatenate([asked[risky], rim]) - at_target
            if (change := self._solver.solve(table, bounds, lower, upper)) is not None:
                break
            asked = np.minimum(asked, backed)  # which the backup always meets
        else:
            return None
        binding = risky[(table.dot(change) < bounds + 10 * TOLERANCE)[: len(risky)]]
        limits = self._vehicle.limits
        found = (frame.limited[:3] + (target + change) * unit).tolist()
        found = [min(max(each, -most), most) for each, most in zip(found, limits, strict=False)]
        if self._airspace.floor.is_open:
            found[2] = min(found[2], highest)  # to the last bit
        return found, [*map(rows.cause, binding[-_MOST_NAMED:].tolist())]


def _not_into(velocity: list[float], normals: Sequence[Sequence[float]]) -> list[float]:
    """A stick held outward would be traded for speed sideways, which prolongs the way back."""
    for normal in normals:
        inward = min(sum(map(mul, velocity, normal)), 0.0)
        velocity = [each - inward * part for each, part in zip(velocity, normal, strict=True)]
    return velocity
