"""The record of a drive."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array


@dataclass(frozen=True)
class Trip:
    """One row for each control cycle."""

    times: Array
    states: Array  # at the end of the cycle
    wanted: Array  # the driver's command
    commands: Array  # what was sent to the wheels
    clearances: Array  # m, the least within the cycle

    @classmethod
    def from_rows(cls, rows: Iterable[Iterable[Any]]) -> "Trip":
        """Each row holds one value of each field."""
        return cls(*(np.array(column, dtype=float) for column in zip(*rows, strict=True)))

    @property
    def closest(self) -> float:
        """The closest approach: zero or less is contact."""
        return float(self.clearances.min())

    @property
    def collisions(self) -> NDArray[np.intp]:
        """The cycles in which a contact began."""
        return np.flatnonzero(np.diff((self.clearances <= 0).astype(int), prepend=0) > 0)

    @property
    def altered(self) -> NDArray[np.bool_]:
        """The cycles in which the driver's command did not pass."""
        return np.asarray((self.commands != self.wanted).any(axis=1))

    @property
    def distance(self) -> float:
        """Metres travelled."""
        return float(np.hypot(*np.diff(self.states[:, :2], axis=0).T).sum())
