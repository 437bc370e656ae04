"""How low the safe set's values get along a certificate, between its samples too."""

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.abreast import Abreast
from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Call, Code, Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate, sample_record
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import keep_nan

# One constraint at one sample: its value, its two slopes in time, and the step's error in it.
_GAUGE = Record("gauge", "value leaving arriving off_by")
# Its least bound and integration error so far, and its last value and slope.
_TALLY = Record("tally", "least spent value slope")


def functions(corners: DisturbanceCorners) -> list[Code]:
    """Those that a `Tally` binds."""
    problem = corners.problem
    arrivals = [_arrival(corners, i) for i in range(len(problem.backups))]
    return [*arrivals, *_gauges(corners), _step()] if problem.safe_names else arrivals


def _gauges(corners: DisturbanceCorners) -> list[Code]:
    """The first tallies, and (sample, mean, context) -> gauges, with a sample in each lane."""
    problem, x, q = corners.problem, corners.x, corners.context
    samples, centre = sample_record(problem), ca.SX.sym("centre", problem.n)
    own, mean = samples.symbol()[1], samples.symbol()[1]
    own.state, mean.state = x, centre
    sample, safe = samples.pack(**vars(own)), problem.safe_set(x, corners.p)
    first = ca.horzcat(safe, ca.SX(safe.numel(), 1), safe, ca.jacobian(safe, x) @ own.leaving)

    safe = corners.safe_set(centre)
    slopes = [
        ca.jacobian(safe, x) @ vars(own)[key] + ca.jacobian(safe, centre) @ vars(mean)[key]
        for key in ("leaving", "arriving", "error")
    ]
    given = [sample, samples.pack(**vars(mean)), q]
    gauges = traced("gauge", given, ca.vec(ca.horzcat(safe, *slopes).T))
    return [traced("open_tally", [sample, q], ca.vec(first.T)), Abreast(gauges, varying=[0, 1])]


def _step() -> Abreast:
    """(tally, gauge, tube, seconds) -> the next tally, with a constraint in each lane."""
    (so_far, tally), (given, gauge) = _TALLY.symbol(), _GAUGE.symbol()
    tube, dt = ca.SX.sym("tube"), ca.SX.sym("dt")
    # A root has no slope at zero, and fmax drops that NaN. A NaN value stays in `spent`.
    spent = keep_nan(tally.spent + ca.fmax(ca.fabs(gauge.off_by), 0), gauge.value)
    after = gauge.value - spent
    dip = _dip(tally.value, after, dt * tally.slope, dt * gauge.arriving)
    least = ca.fmin(tally.least, ca.fmin(after, dip) - tube)
    updated = _TALLY.pack(least=least, spent=spent, value=after, slope=gauge.leaving)
    return Abreast(traced("bound", [so_far, given, tube, dt], updated), [0, 1, 2], carried=1)


def _dip(before: ca.SX, after: ca.SX, first: ca.SX, last: ca.SX) -> ca.SX:
    """How low a curve can go inside a step, from its ends and its slopes per step there."""
    one_bend = ca.fmax(before + first, after - last)  # also if the bend is a sharp corner
    cubic = ca.fmin(before + first * (1 / 3), after - last * (1 / 3))  # its Bezier control points
    # Outside the safe set margins are only compared, and the allowance would count against leaving.
    return ca.if_else(before < 0, after, ca.fmin(one_bend, cubic))


def _arrival(corners: DisturbanceCorners, backup: int) -> ca.Function:
    """(last sample, tallies, tube, margins of the corners before, context) -> margins."""
    problem, x = corners.problem, corners.x
    terminal, samples = problem.terminal_sets[backup](x, corners.p), sample_record(problem)
    tallies = ca.SX.sym("tallies", _TALLY.size, len(problem.safe_names))
    sample = samples.pack(**vars(samples.symbol()[1]) | {"state": x})
    tube = ca.SX.sym("tube", terminal.numel())
    margins = ca.vertcat(tallies[0, :].T, terminal - tube)
    before = ca.SX.sym("before", margins.numel())
    checks = ca.sum1(tallies[1, :].T), ca.sum1(margins), ca.sum1(x), before
    given = [sample, ca.vec(tallies), tube, before, corners.context]
    return traced(f"arrive_{backup}", given, keep_nan(ca.fmin(before, margins), *checks))


class Tally:
    """Along the `certificate` of the policy with the index `backup`.

    Args:
        tubes: For the safe set and for the terminal set: (corners, checkpoints, constraints).

    Attributes:
        calls: They follow the certificate's own.
        lowest: The bound on each of the safe set's values, and then the terminal set's values.
        values: (corners, steps, constraints), the safe set at each sample after the first.
    """

    def __init__(
        self,
        library: Library,
        corners: DisturbanceCorners,
        inputs: CycleInputs,
        backup: int,
        certificate: Certificate,
        tubes: tuple[Array, Array],
    ) -> None:
        model, steps, count = corners.problem.model, len(certificate.times), tubes[0].shape[2]
        places = certificate.times / model.horizon * model.steps
        self._next_checkpoints = np.ceil(places - 1e-9).astype(np.intp)
        self._tube, self._held_tube = tubes[0], np.zeros((corners.count, steps, count))
        # Each corner goes on from the last one's least values.
        lowest = np.full((corners.count + 1, count + tubes[1].shape[2]), np.inf)
        self.lowest, self.calls = lowest[-1], list[Call]()
        gauged, tallies = (
            np.zeros((corners.count, steps, count, 4)),
            np.zeros((steps + 1, count, 4)),
        )
        self.values = _GAUGE.view(gauged).value
        for i, (_, q) in enumerate(inputs.starts):
            samples, gauges = certificate.samples[i], gauged[i]
            if count:
                held = samples[1:, None], certificate.mean[1:, None], q
                along = [each.swapaxes(0, 1) for each in (tallies[:-1], gauges, tallies[1:])]
                known = self._held_tube[i].T[..., None], certificate.seconds[:, None]
                self.calls += [
                    library.bind("open_tally", samples[0], q, into=[tallies[0]]),
                    library.bind_abreast("gauge", *held, into=[gauges.reshape(steps, 1, -1)]),
                    library.bind_abreast("bound", *along[:2], *known, into=along[2:]),
                ]
            end = samples[-1], tallies[-1], tubes[1][i, -1], lowest[i], q
            self.calls.append(library.bind(f"arrive_{backup}", *end, into=[lowest[i + 1]]))

    def follow_tube(self) -> None:
        """The certificates that follow use the last rollout's tube."""
        self._tube.take(self._next_checkpoints, axis=1, out=self._held_tube, mode="clip")
