"""Any system's measured states, checked against its dynamics. This only warns."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.robots.history import Entry, History, Past
from backup_cbf_ros.robots.rate_bounds import RateBounds

_BATCH = 25  # cycles that are checked together
_FEWEST = 3  # new states in a batch
_SHORTEST = 1.0  # s of history, for states that come slowly
_SHARE = 0.03  # of a rate, which proves nothing
_FLOOR = 0.001  # of a state's range, likewise
_JUMP = 0.1  # of a state's range: such a step is a new start, or an angle that wraps
_SHOWN_FOR = 10.0  # s after the last sign of a fault
_GROWTH = 1.5  # by which a fault must grow for its sentence to change


class DriftCheck:
    """Between two states, each rate must lie between the model's rates at both of them.

    Any command that may have acted meanwhile counts, so no integrator and no exact delay is needed.
    """

    def __init__(self, values: Values, problem: Problem, settings: Settings) -> None:
        self.history = History(problem.n, problem.m)
        self._pending, self._rates = self.history.pending, RateBounds(problem, _BATCH)
        self.retune(values, problem, settings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each state that has lately left the model."""
        return tuple(sentence for _, _, sentence in self._faults.values())

    def cautious(
        self, values: Values, problem: Problem, settings: Settings
    ) -> tuple[Problem, Settings]:
        """The same `problem` and `settings`."""
        return problem, settings

    def retune(self, values: Values, problem: Problem, settings: Settings) -> None:
        """Check against these numbers from now on."""
        self._problem, self._settings = problem, settings
        self._pushes, self._errors = (
            np.array([bounds.get(name, 0.0) for name in problem.states])
            for bounds in (settings.disturbance, settings.state_error)
        )
        ranges = [problem.model.ranges.get(name, (0.0, 1.0)) for name in problem.states]
        self._ranges = np.array([highest - lowest for lowest, highest in ranges])
        self.reset()

    def reset(self) -> None:
        """Forget all cycles and faults."""
        self.history.clear()
        self._checked_until = -math.inf
        self._suspects: set[int] = set()
        self._faults: dict[int, tuple[float, float, str]] = {}  # when last, the size, the sentence

    def follow(self, entry: Entry) -> bool:
        """Note a cycle. No figure ever changes."""
        if len(self._pending) >= _BATCH:
            seconds = self._settings.delay + max(2 * _BATCH * self._settings.period, _SHORTEST)
            with np.errstate(all="ignore"):  # a rate that is not finite proves nothing
                self._check(self.history.last(seconds))
        self._pending.append(entry)
        return False

    def _check(self, past: Past) -> None:
        now, lead = past.sent_at[-1], self._settings.delay + self._settings.period
        self._faults = {i: each for i, each in self._faults.items() if now - each[0] < _SHOWN_FOR}
        is_new = (past.states[1:] != past.states[:-1]).any(axis=1)
        is_new &= past.measured_at[1:] >= max(self._checked_until, past.sent_at[0] + lead)
        rows = 1 + is_new.nonzero()[0][-1 - _BATCH :]
        times, states = past.measured_at[rows], past.states[rows]
        # An actuator that only bounds the robot does not say where the state should be.
        if len(times) < _FEWEST or not self._problem.actuator.is_exact:
            return
        self._checked_until, found = times[-1], {}
        if (times[1:] > times[:-1]).all():
            found = self._excesses(times, states, past.sent_at, past.sent)
            if found and not self._excesses(times, states, past.sent_at, past.asked):
                found = {}
        for i in self._suspects & set(found):
            _, size, sentence = self._faults.get(i, (now, 0.0, ""))
            if found[i][1] > _GROWTH * size:
                size, sentence = found[i][1], self._sentence(i, *found[i])
            self._faults[i] = now, size, sentence
        self._suspects = set(found)

    def _excesses(
        self, times: Array, states: Array, sent_at: Array, commands: Array
    ) -> dict[int, tuple[str, float]]:
        """By the index of each state that left the model: the group of keys, and what it needs."""
        period, seconds = self._settings.period, np.diff(times)[:, None]
        first = sent_at.searchsorted(times[:-1] - self._settings.delay - period, "right") - 1
        spans = np.stack([np.maximum(first, 0), sent_at.searchsorted(times[1:])], axis=1).ravel()
        padded = np.vstack([commands, commands[-1]])
        box = [each.reduceat(padded, spans)[::2] for each in (np.minimum, np.maximum)]
        given = states[:-1], states[1:], *box, self._errors, self._problem.parameters
        (lowest, highest), steps = self._rates(*given), states[1:] - states[:-1]
        fastest = np.maximum(highest, -lowest)
        over, under = steps - highest * seconds, lowest * seconds - steps
        # A state may be a period older than it seems.
        noise = 2 * self._errors + period * (fastest.max(axis=0) + self._pushes)
        noise += _FLOOR * self._ranges
        allowed = (self._pushes + _SHARE * (fastest + self._pushes)) * seconds
        jumps = np.maximum(over, under)
        if not (jumps - allowed - noise < _JUMP * self._ranges).all():
            return {}
        drift = np.maximum(over.sum(axis=0), under.sum(axis=0))
        is_drifting = drift > allowed.sum(axis=0) + noise
        is_jumping = (jumps > allowed + noise).any(axis=0)
        if not (is_drifting | is_jumping).any():
            return {}
        is_steady = drift > 0.5 * np.maximum(jumps, 0).sum(axis=0)
        return {
            i: ("disturbance", drift[i] / seconds.sum())
            if is_drifting[i] and (is_steady[i] or not is_jumping[i])
            else ("state_error", jumps[:, i].max() / 2)
            for i in np.flatnonzero(is_drifting | is_jumping).tolist()
        }

    def _sentence(self, index: int, group: str, size: float) -> str:
        name = self._problem.states[index]
        declared = getattr(self._settings, group).get(name, 0.0)
        return (
            f"the state '{name}' leaves what the model allows: system.{group}.{name} is "
            f"{declared:g}, but at least {size:.3g} was measured. The guarantee does not hold "
            "until that key, the dynamics or filter.delay is corrected"
        )
