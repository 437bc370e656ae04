"""An arm's constraint at work: the stop of the backup's command, and of the one that is tried."""

from typing import TYPE_CHECKING

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Record
from backup_cbf_ros.codegen.library import Library
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.interfaces import BoundConstraint, Cause, Margin, Rows
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.robots.arm import rows
from backup_cbf_ros.robots.arm.sweep import Sweep

if TYPE_CHECKING:
    from backup_cbf_ros.robots.arm.constraint import ArmConstraint

RAMP = "acceleration"
FAR = 1.0  # m: a larger gap is not measured
_ENOUGH = 0.002  # m: nor, for the certificate, is one above this
_REACH, _WINDOW = 0.06, 0.01  # m: which gaps make rows
_SINKING = 0.005  # m or rad: a smaller fall may be noise
_SLACK = 1e-6  # rad/s or m/s by which the solver may miss the ramp
_ROUNDING = 1e-9  # rad or m, likewise for a joint that is held inside its margin


def stop_record(m: int) -> Record:
    """Of one command: T, the ramp's spare, and the joints' least room, as it is and as gained.

    `rooms` are those above each lower limit and below each upper one, at the end of the stop.
    """
    return Record("stop", "time ramp room gained", rooms=2 * m)


class BoundArm(BoundConstraint):
    """Reads the command that each trajectory starts with: the rest follows in closed form."""

    margins = Margin("clearance"), Margin("joint_limits"), Margin(RAMP)

    def __init__(
        self, owner: "ArmConstraint", library: Library, rollout: Rollout, certificate: Certificate
    ) -> None:
        self._owner, frame, inputs, m = owner, rollout.fields, owner.inputs, len(owner.steps)
        rolled, tried = (
            library.bind("stop", inputs.state, command, inputs.parameters, owner.limits)
            for command in (frame.policy, certificate.command)
        )
        self._stop, self._tried_stop = rolled.outputs[1], tried.outputs[1]
        self._backup, self._sinking, self._tried, self._leaving = (
            Sweep(library, owner.body, inputs.state[:m], stop.outputs[0])
            for stop in (rolled, rolled, tried, tried)
        )
        self._backup.ask(FAR, _REACH, _WINDOW)
        self._sinking.ask(0.0, from_start=True)
        self._tried.ask(_ENOUGH)
        self._leaving.ask(_ENOUGH, from_start=True)

        stop, most = stop_record(m).view(self._stop), rows.MOST_ROWS
        self._qp = Buffers(
            rows.QP,
            tuning=np.array([*rows.TUNING.values(), owner.period, m, most]),
            time=stop.time,
            rooms=stop.rooms,
            alpha=frame.alpha,
            cushion=frame.margin,
            last=inputs.state[m:],
            policy=frame.policy,
            legacy=frame.limited,
            unit=frame.unit,
            steps=owner.steps,
            normals=np.zeros((most, m)),
            bounds=np.zeros(most),
            sources=np.zeros(most),
        )
        assembling = library.bind_kernel(rows.KERNEL.name, self._backup.line, self._qp)
        self.on_rollout = [rolled, self._backup.call, assembling]
        self.on_certificate = [tried, self._tried.call]
        self._made, self._risks = self._qp.raw["made"], np.ones(most)
        self._blamed = [Cause(margin.name) for margin in self.margins]

    def heights(self) -> list[float]:
        least = self._backup.outcome.item(0)  # first, so that a NaN stays
        return [min(least, self._stop.item(2)), np.inf, self._made.item(1)]

    def rows(self) -> Rows:
        qp, count, causes = self._qp, int(self._made.item(0)), self._owner.causes
        normals, bounds, source = qp.normals[:count], qp.bounds[:count], qp.sources.item
        return Rows(normals, bounds, self._risks[:count], lambda row: causes[int(source(row))])

    def is_sinking(self) -> bool:
        self._sinking.call.run()
        return bool(min(self._sinking.outcome.item(0), self._stop.item(3)) < -_SINKING)

    def lower_bounds(self, recovering: bool) -> list[float]:
        sweep, causes = self._tried, self._owner.causes
        _, ramp, room, gained, *rooms = self._tried_stop.tolist()
        if recovering:
            room = gained + _ROUNDING
            if sweep.outcome.item(0) < 0:
                (sweep := self._leaving).call.run()
        least, nearest, _ = sweep.outcome.tolist()
        if least < 0:
            self._blamed[0] = causes[int(nearest)]
        if room < 0:
            self._blamed[1] = causes[rooms.index(min(rooms)) - len(rooms) - 1]
        return [least, room, ramp + _SLACK]

    def blame(self, margin: Margin) -> Cause:
        return self._blamed[self.margins.index(margin)]
