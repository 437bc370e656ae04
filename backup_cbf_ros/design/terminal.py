"""A terminal set for a regulator: nearly settled, and with room for the travel that is left.

With `w` the regulator's unrest over the set's radius, the set is `w <= 1` and, for each constraint
`h` on a free place, `h(centre) - circle - travel * w >= 0`. It is invariant if `w` falls, and if
`h(centre)` never falls faster than `travel * w` does. Both are found by search, not proved.
"""

from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.analysis.batch import Mask
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.climb import highest
from backup_cbf_ros.design.plant import DesignError, Plant
from backup_cbf_ros.design.regulator import Regulator

_SAMPLES = 1500
_RADII = 0.95 * 0.8 ** np.arange(36)
_SPARE = 1.15  # on disturbances and on travel, for what the search missed
_KEPT = 0.05  # of each margin at the steady state, likewise
_LEAST_DECAY = 0.2  # of the linear loop's


@dataclass(frozen=True)
class Terminal:
    """The set's `radius`, and the `(circle, travel)` of each constraint that it repeats."""

    radius: float
    clearances: dict[str, tuple[float, float]]


def find_terminal(plant: Plant, regulator: Regulator, box: Array) -> Terminal:
    """The largest that the search finds no fault with. Raises `DesignError`."""
    search, steady = _Search(plant, regulator, box), regulator.steady
    margins = plant.safe(steady.state[None])[0]
    is_fenced: Mask = plant.limits @ steady.freedom.fenced
    # An edge on which the steady state lies, such as v >= 0, must hold by itself.
    is_touched = margins <= 1e-9 * np.abs(plant.gradients(steady.state[None])[0]) @ box.max(axis=0)
    radius = (
        search.radius(~(is_fenced | is_touched), margins) if steady.freedom.steered.any() else 1.0
    )
    clearances = {
        name: search.clearance(i, radius) if is_fenced[i] else (0.0, 0.0)
        for i, name in enumerate(plant.problem.safe_names)
        if is_fenced[i] or is_touched[i]
    }
    return Terminal(radius, clearances)


class _Search:
    """Each state is tried with `signs`, (2, n): a corner of the disturbance and of the error."""

    def __init__(self, plant: Plant, regulator: Regulator, box: Array) -> None:
        self._plant, self._regulator, self._box = plant, regulator, box
        self._steady, self._rng = regulator.steady, np.random.default_rng(0)
        self._steered = regulator.steady.freedom.steered

    def radius(self, enclosing: Mask, margins: Array) -> float:
        """Inside the `enclosing` constraints, with these `margins` at its centre, and invariant."""
        plant, regulator = self._plant, self._regulator
        is_disturbed = (plant.pushes + plant.errors)[self._steered].any()

        def fault(states: Array, signs: Array) -> Array:
            bound = radius if is_disturbed else regulator.unrest(states)
            faults = []
            for seconds, later in self._later(states, signs):
                fall = (
                    0.0 if is_disturbed else _LEAST_DECAY * min(regulator.decay * seconds / 2, 0.5)
                )
                faults.append((regulator.unrest(later) / bound - 1 + fall) / seconds)
            return np.asarray(np.max(faults, axis=0))

        def unsafety(states: Array, signs: Array) -> Array:
            shares = plant.safe(states)[:, enclosing] / margins[enclosing]
            return np.asarray(_KEPT - shares.min(axis=1, initial=1.0))

        limit = regulator.linear_radius(plant, self._box.max(axis=0)[self._steered])
        for radius in (limit * _RADII).tolist():
            if all(highest(f, regulator, self._scattered(), radius) < 0 for f in (unsafety, fault)):
                return float(radius)
        raise DesignError(
            "no set around it holds against system.disturbance and system.state_error with the "
            "inputs inside their limits"
            if is_disturbed
            else "the feedback settles the linearised system, but in no set the real one"
        )

    def clearance(self, constraint: int, radius: float) -> tuple[float, float]:
        """Room for the circle, and for the travel from the set's edge, in the constraint's unit."""
        plant, regulator = self._plant, self._regulator

        def at_centre(states: Array) -> Array:
            return plant.safe(self._steady.centres(states))[:, constraint]

        def loss_for_gain(states: Array, signs: Array) -> Array:
            value, unrest = at_centre(states), regulator.unrest(states)
            ratios = [
                (value - at_centre(later)) * radius / (unrest - regulator.unrest(later))
                for _, later in self._later(states, signs)
            ]
            return np.asarray(np.max(ratios, axis=0))

        def overhang(states: Array, signs: Array) -> Array:
            beyond = at_centre(states) - plant.safe(states)[:, constraint]
            return np.asarray(beyond - travel * regulator.unrest(states) / radius)

        circle = travel = 0.0
        for _ in range(3):  # only states within the clearance matter, and that is not known yet
            if self._steered.any():
                near = self._on_levels(constraint, 2 * circle + travel)
                travel = _SPARE * max(highest(loss_for_gain, regulator, near, radius), 0.0)
            if self._steady.turn_rate:
                edge = self._on_levels(constraint, 0.0)
                circle = (1 + _KEPT) * max(highest(overhang, regulator, edge, radius), 0.0)
        if not np.isfinite(circle + travel):
            name = plant.problem.safe_names[constraint]
            raise DesignError(f"'{name}' of the safe set gives no number near its edge")
        return circle, travel

    def _later(self, states: Array, signs: Array) -> list[tuple[float, Array]]:
        """After a period as the node runs it, and after a moment as the rollout does."""
        plant, regulator = self._plant, self._regulator
        pushes, errors = _SPARE * signs[:, 0] * plant.pushes, _SPARE * signs[:, 1] * plant.errors
        commands = regulator.commands(plant, states + errors)
        return [
            (seconds, plant.advance(states, commands, seconds, regulator.pace, pushes))
            for seconds in (plant.period, plant.period / 8)
        ]

    def _scattered(self) -> Array:
        """Steady states all over the box."""
        shifts = self._rng.uniform(-self._box[0], self._box[1], (_SAMPLES, len(self._steered)))
        return np.asarray(self._steady.state + shifts * ~self._steered)

    def _on_levels(self, constraint: int, top: float) -> Array:
        """Steady states at which a constraint is between 0 and `top`, by Newton's method."""
        plant, start = self._plant, self._scattered()
        metric = self._box.max(axis=0) ** 2 * self._steady.freedom.fenced
        states, levels = start, self._rng.uniform(0, top, _SAMPLES)
        for _ in range(20):
            misses = plant.safe(states)[:, constraint] - levels
            slopes = plant.gradients(states)[:, constraint]
            states = states - metric * slopes * (misses / (slopes**2 @ metric))[:, None]
        arrived = np.abs(misses) < 1e-3 * np.sqrt(slopes**2 @ metric)
        return np.asarray(states[arrived] if arrived.any() else start)
