"""LQR about a steady motion, for the steered states, with weights from the system's own scales."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm, solve_continuous_are

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.linear import RESPONSE_PERIODS, headroom, reach, steady_errors
from backup_cbf_ros.design.plant import DesignError, Plant, fastest_mode
from backup_cbf_ros.design.steady import Steady

_QUICKEST = 0.6  # the feedback's fastest mode times the period; a held loop is unstable from 2
_FLATTEST = 1e4  # ellipsoid: its longest axis over its shortest, as it is written to six digits


@dataclass(frozen=True)
class Regulator:
    """The policy `command - gain @ e + relief @ (e - clip(e, -caps, caps))`.

    Here `e` is the error of the h steered states. Past its cap an error is taken as a steady
    motion to keep up, so a Segway at any speed leans back no further than at the cap.

    Attributes:
        gain: (m, h).
        relief: (m, h).
        caps: (h,), infinite for most.
        root: (h, h), triangular: `|root @ e|**2` is LQR's cost to go, which the loop lowers.
        decay: The least rate at which it does, 1/s.
        pace: The fastest mode of the plant or the loop, 1/s.
    """

    steady: Steady
    gain: Array
    relief: Array
    caps: Array
    root: Array
    decay: float
    pace: float

    def errors(self, states: Array) -> Array:
        """(k, h), of `states`, (k, n)."""
        return (states - self.steady.state)[:, self.steady.freedom.steered]

    def unrest(self, states: Array) -> Array:
        """(k,): the root of the cost to go."""
        return np.asarray(np.linalg.norm(self.errors(states) @ self.root.T, axis=1))

    def commands(self, plant: Plant, states: Array) -> Array:
        """(k, m), within the limits."""
        e = self.errors(states)
        change = (e - np.clip(e, -self.caps, self.caps)) @ self.relief.T - e @ self.gain.T
        problem = plant.problem
        return np.asarray(
            np.clip(self.steady.command + change, problem.input_min, problem.input_max)
        )

    def linear_radius(self, plant: Plant, widths: Array) -> float:
        """The most `unrest` with no input at a limit, and no error past its cap or `widths`."""
        inverse = np.linalg.inv(self.root)
        demands = np.linalg.norm(np.vstack([self.gain @ inverse, inverse]), axis=1)
        bounds = np.concatenate([headroom(plant, self.steady), np.minimum(self.caps, widths)])
        return float(np.min(bounds[demands > 0] / demands[demands > 0], initial=1e9))


def regulators(plant: Plant, steady: Steady) -> list[Regulator]:
    """From brisk to gentle. By Bryson's rule, each error is weighed by the most that it may be."""
    steered, (m, room) = steady.freedom.steered, (plant.problem.m, headroom(plant, steady))
    a, b = plant.linearised(steady.state, steady.command)
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise DesignError("the dynamics have no finite slope at the steady state")
    if not steered.any():
        none = np.zeros((m, 0))
        return [Regulator(steady, none, none, np.zeros(0), np.zeros((0, 0)), 0.0, 0.0)]
    a, b = a[np.ix_(steered, steered)], b[steered] * room
    allowed = plant.room(steady.state).min(axis=0)[steered]
    allowed[allowed < 1e-9 * np.abs(steady.state[steered]) + 1e-12] = np.inf  # it rests on an edge
    found: list[Regulator] = []
    is_stabilisable, last = False, np.zeros(len(a))
    for seconds in RESPONSE_PERIODS * plant.period:
        moved = reach(a, b, seconds)
        scale = np.minimum(allowed, np.where(moved > 0, moved, np.inf))
        scale[np.isinf(scale)] = 1.0
        if np.allclose(scale, last, 0.1, 0.0) or not (regulator := _lqr(steady, a, b, scale)):
            continue
        is_stabilisable, last = True, scale
        if fastest_mode(b @ regulator.gain) * plant.period <= _QUICKEST:
            variants = regulator, *_capped(regulator, a, b, scale, allowed, plant.settings.alpha)
            found += [
                replace(each, gain=each.gain * room[:, None], relief=each.relief * room[:, None])
                for each in variants
            ]
    if found:
        return found
    if is_stabilisable:
        raise DesignError(
            f"a rate of {plant.settings.rate:g} Hz is too low for a system with a mode of "
            f"{fastest_mode(a):.3g} 1/s. Raise rate"
        )
    stuck = ", ".join(np.array(plant.problem.inputs)[room == 0])
    raise DesignError(
        f"no linear feedback settles {plant.names(steered)} there: some state neither decays nor "
        "answers to the inputs" + (f", of which {stuck} is at its limit" if stuck else "")
    )


def _lqr(steady: Steady, a: Array, b: Array, scale: Array) -> Regulator | None:
    """Solved in units of `scale` and of the fastest time, where the numbers are near 1."""
    a, b = a * scale / scale[:, None], b / scale[:, None]
    unit = max(np.abs(a).max(), np.abs(b).max(), 1e-300)
    try:
        cost = solve_continuous_are(a / unit, b / unit, np.eye(len(a)), np.eye(b.shape[1]))
        root = np.linalg.cholesky(cost).T
    except ValueError:  # LinAlgError is one
        return None
    if not np.linalg.cond(root) < _FLATTEST:
        return None
    gain = b.T @ cost / unit
    loop = root @ (a - b @ gain) @ np.linalg.inv(root)
    decay, pace = (
        -np.linalg.eigvalsh(loop + loop.T).max(),
        max(map(fastest_mode, (a, loop, b @ gain))),
    )
    if not decay > 1e-9 * pace:
        return None
    gain[np.abs(gain) < 1e-9 * np.abs(gain).max()] = 0.0  # rounding, between separate axes
    root[np.abs(root) < 1e-9 * np.diag(root)[:, None]] = 0.0
    return Regulator(
        steady, gain / scale, 0 * gain, np.full(len(a), np.inf), root / scale, decay, pace
    )


def _capped(
    regulator: Regulator, a: Array, b: Array, scale: Array, allowed: Array, alpha: float
) -> Iterator[Regulator]:
    """Caps on the errors that the system could keep up steadily, such as that of a speed.

    The `largest` is what the linear loop corrects within the safe set. It corrects a `calm` one so
    gently that the filter, at this `alpha`, lets the robot keep up any error past the cap.
    """
    which, errors, commands = steady_errors(a, b, scale)
    if not 0 < len(which) < len(a):
        return
    gain, loop = regulator.gain, a - b @ regulator.gain
    step, responses = expm(loop / regulator.pace / 2), [errors]
    for _ in range(400):
        responses.append(step @ responses[-1])
    peaks, rates = np.abs(responses).max(axis=0), np.abs(loop @ np.array(responses)).max(axis=0)
    peaks[which, range(len(which))] = rates[which, range(len(which))] = 0.0
    largest = np.min(allowed[:, None] / peaks, axis=0)
    largest = np.where(np.isfinite(largest), largest, 1 / np.abs(gain @ errors).max(axis=0))
    calm = np.minimum(0.6 * largest, np.min(alpha * allowed[:, None] / rates, axis=0))
    relief = np.zeros_like(gain)
    relief[:, which] = gain @ errors + commands
    relief[np.abs(relief * scale) < 1e-9] = 0.0
    for chosen in (0.8 * largest, 0.85 * calm, 0.6 * calm):
        caps = regulator.caps.copy()
        caps[which] = chosen
        yield replace(regulator, relief=relief, caps=caps)
