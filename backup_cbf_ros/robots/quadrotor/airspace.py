"""A box with pillars in it, and a vehicle's distances from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.core.arrays import Array, Scalar
from backup_cbf_ros.core.model import Constants, Symbols
from backup_cbf_ros.core.problem import signed_root

_MARGIN = "margin of the fence"  # no constant of a user's can have such a name


@dataclass(frozen=True)
class Airspace:
    """Where the vehicle may fly, in metres."""

    lower: Sequence[float]  # corners of the fence
    upper: Sequence[float]
    pillars: Sequence[Sequence[float]]  # (x, y, radius), from floor to ceiling
    radius: float  # of a ball that holds the vehicle
    margin: float = 0.0  # the clearance that is kept for a change of force; less is not unsafe

    def constants(self) -> dict[str, float]:
        """The numbers that may change in flight."""
        values = {"radius": self.radius, _MARGIN: self.margin}
        for axis, lower, upper in zip("xyz", self.lower, self.upper, strict=True):
            values |= {f"{axis}_min": lower, f"{axis}_max": upper}
        for i, (x, y, radius) in enumerate(self.pillars, start=1):
            values |= {f"pillar_{i}_x": x, f"pillar_{i}_y": y, f"pillar_{i}_radius": radius}
        return values

    def moved(self, c: Mapping[str, float]) -> "Airspace":
        """The same, with other values `c` of its `constants`."""
        lower, upper = ([c[f"{axis}_{end}"] for axis in "xyz"] for end in ("min", "max"))
        numbers = range(1, len(self.pillars) + 1)
        pillars = [[c[f"pillar_{i}_{key}"] for key in ("x", "y", "radius")] for i in numbers]
        return Airspace(lower, upper, pillars, c["radius"], c[_MARGIN])

    def clearances(self, x: Symbols, c: Constants) -> dict[str, Scalar]:
        """Metres from the vehicle's ball to each face of the fence and to each pillar."""
        distances = {}
        for axis, position in zip("xyz", x, strict=False):
            distances[f"{axis}_min"] = position - c[f"{axis}_min"]
            distances[f"{axis}_max"] = c[f"{axis}_max"] - position
        for i in range(1, len(self.pillars) + 1):
            square = (x[0] - c[f"pillar_{i}_x"]) ** 2 + (x[1] - c[f"pillar_{i}_y"]) ** 2
            distances[f"pillar_{i}"] = signed_root(square) - c[f"pillar_{i}_radius"]
        return {name: distance - c["radius"] for name, distance in distances.items()}

    def intrusion(self, position: Sequence[float]) -> list[float]:
        """(3,): the sum of how far the ball is in each margin, toward that face or pillar."""
        reach = self.radius + self.margin
        depths = [
            max(at + reach - upper, 0.0) + min(at - reach - lower, 0.0)
            for at, lower, upper in zip(position, self.lower, self.upper, strict=True)
        ]
        for x, y, radius in self.pillars:
            dx, dy = x - position[0], y - position[1]
            if 0 < (distance := math.hypot(dx, dy)) < radius + reach:
                depth = radius + reach - distance
                depths[0] += depth * dx / distance
                depths[1] += depth * dy / distance
        return depths


class Clearances:
    """`Airspace.clearances` in NumPy, for many positions in each cycle."""

    def __init__(self, airspace: Airspace) -> None:
        self._signs = np.kron(np.eye(3), [[1.0], [-1.0]])
        ends = np.column_stack([airspace.lower, np.negative(airspace.upper)]).ravel()
        x, y, radii = np.reshape(airspace.pillars, (-1, 3)).T
        self._axes = (x + 1j * y)[:, None]
        self._offsets = np.concatenate([ends, radii])[:, None] + airspace.radius

    def __len__(self) -> int:
        return len(self._offsets)

    def __call__(self, positions: Array) -> Array:
        """(faces and pillars, k), for `positions` of the shape (3, k)."""
        to_pillars = np.abs(positions[0] + 1j * positions[1] - self._axes)
        found: Array = np.concatenate([self._signs.dot(positions), to_pillars]) - self._offsets
        return found
