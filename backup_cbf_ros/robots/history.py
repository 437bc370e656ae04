"""What a filter measured and sent in the last few seconds. Noting a cycle costs next to nothing."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from backup_cbf_ros.core.arrays import Array, Vector, read_into

# When the command left, the state's age then, the state, the command, and the legacy command.
Entry: TypeAlias = tuple[float, float, list[float] | None, list[float], list[float] | None]

_LARGEST = 1e9  # of a number that is worth checking
_MOST_ROWS = 20_000


class Past(NamedTuple):
    """A row for each cycle. Times are in seconds, and a state that was not sound is NaN."""

    sent_at: Array
    measured_at: Array
    states: Array
    sent: Array
    asked: Array  # what a robot would get from a program that ignores the filter


class History:
    """For n states and m commands. Append to `pending` in each cycle."""

    def __init__(self, n: int, m: int) -> None:
        self.pending: list[Entry] = []
        self._table, self._n, self._m = np.zeros((0, 2 + n + 2 * m)), n, m

    def clear(self) -> None:
        """Forget all cycles."""
        self.pending.clear()
        self._table = self._table[:0]

    def overrule(self, command: Vector | None, age: float) -> None:
        """In the last cycle the robot got `command`, `age` seconds earlier, or None if unknown."""
        got = np.zeros(self._m)
        if read_into(got, command):
            self.clear()
        elif self.pending:
            now, state_age, state, _, _ = self.pending.pop()
            since = self.pending[-1][0] if self.pending else self._table[-1:, 0].max(initial=0.0)
            left = max(now - age, since) if age > 0 else now
            self.pending.append((left, state_age - (now - left), state, got.tolist(), None))

    def last(self, seconds: float) -> Past:
        """The cycles of the last `seconds`, of which there must be one. The others are dropped."""
        n, m, unknown = self._n, self._m, [math.nan] * self._n
        rows = [
            [now, now - age, *(state or unknown), *sent, *(asked or sent)]
            for now, age, state, sent, asked in self.pending
        ]
        self.pending.clear()
        new = np.array(rows, dtype=float)
        new[~(np.abs(new[:, 1 : 2 + n]).max(axis=1) < _LARGEST), 1 : 2 + n] = math.nan
        table = np.concatenate([self._table, new])[-_MOST_ROWS:]
        self._table = table = table[table[:, 0].searchsorted(table[-1, 0] - seconds) :]
        states, sent, asked = table[:, 2 : 2 + n], table[:, 2 + n : -m], table[:, -m:]
        return Past(table[:, 0], table[:, 1], states, sent, asked)
