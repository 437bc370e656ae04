"""The two usual rules, after the stop, slowdown and approach actions of Nav2's collision monitor.

Both get every help that it offers: scans moved to the present pose, and zones that depend on the
direction of the command, so that the robot can back away.
"""

import cmath
from collections import deque
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.drive import Unguarded
from backup_cbf_ros.sim.ground.shape import Points, Shape


@dataclass(frozen=True)
class Outline:
    """A rectangle about the origin, or the circle inside that square."""

    half: complex  # m: half the length, and half the width
    is_round: bool

    @classmethod
    def of(cls, shape: Shape) -> "Outline":
        if shape.radius:
            return cls(shape.radius * (1 + 1j), True)
        return cls(complex(shape.corners.real.max(), shape.corners.imag.max()), False)

    def gaps(self, points: Points) -> Array:
        """The padding that would take in each of the `points`, m. A rectangle keeps its corners."""
        if self.is_round:
            return np.abs(points) - self.half.real
        along, across = np.abs(points.real) - self.half.real, np.abs(points.imag) - self.half.imag
        return np.asarray(np.maximum(along, across))


@dataclass(frozen=True)
class StopZone:
    """Stop for a point in the near zone, and slow down for one in the far zone."""

    stop: float  # m beyond the bumper
    side: float  # m beside the robot, and around it as it turns
    slowdown: float  # share of the command left in the far zone

    def scale(self, seen: Points, outline: Outline, v: float, omega: float) -> float:
        half, ahead, aside = outline.half, np.sign(v) * seen.real, np.abs(seen.imag)
        in_lane = (ahead > 0) & (aside < half.imag + self.side)
        turned = seen * cmath.exp(-0.3j * np.sign(omega))  # where the corners are about to swing
        swung_into = _within(turned, half + self.side * (1 + 1j)) & (abs(omega) > 0.2)
        if (in_lane & (ahead < half.real + self.stop)).any() or swung_into.any():
            return 0.0
        return self.slowdown if _within(seen, half + 1.5 + 0.5j).any() else 1.0


@dataclass(frozen=True)
class TimeToCollision:
    """Scale the command so that holding it would take `seconds` to hit anything."""

    seconds: float
    padding: float  # m around the footprint

    def scale(self, seen: Points, outline: Outline, v: float, omega: float) -> float:
        step = 0.02  # s
        times = np.arange(0.0, self.seconds, step)[:, None]
        yaw = omega * times
        place = v * times * np.sinc(yaw / (2 * np.pi)) * np.exp(0.5j * yaw)
        near = seen[np.abs(seen) < abs(v) * self.seconds + abs(outline.half) + 2 * self.padding]
        gap = outline.gaps((near - place) * np.exp(-1j * yaw))
        # A point that is already inside the padding counts only if it comes closer.
        hits = (gap < np.minimum(self.padding, gap[0])).any(axis=1)
        return max(0.0, float(times[hits.argmax(), 0]) - step) / self.seconds if hits.any() else 1.0


class Monitor(Unguarded):
    """Applies a rule to a differential base that is round, or a rectangle about its origin."""

    def __init__(self, config: Config, rule: StopZone | TimeToCollision) -> None:
        self._outline = Outline.of(Shape.from_values(config.values))
        self._rule, self._mount = rule, config.values["scan.mount"]
        self._poses: deque[tuple[float, Vector]] = deque(maxlen=20)
        self._points: Points | None = None

    def add_state(self, time: float, state: Vector) -> None:
        self._poses.append((time, state))

    def add_scan(self, time: float, scan: Scan) -> None:
        x, y, yaw = min(self._poses, key=lambda entry: abs(entry[0] - time))[1][:3]
        hit = np.flatnonzero(np.isfinite(scan.ranges))
        bearings = self._mount[5] + scan.angle_min + scan.angle_increment * hit
        on_base = complex(*self._mount[:2]) + scan.ranges[hit] * np.exp(1j * bearings)
        self._points = complex(x, y) + cmath.exp(1j * yaw) * on_base

    def command(self, now: float, wanted: Vector) -> Vector:
        if self._points is None:
            return [0.0, 0.0]
        x, y, yaw = self._poses[-1][1][:3]
        seen = (self._points - complex(x, y)) * cmath.exp(-1j * yaw)
        scale = self._rule.scale(seen, self._outline, *wanted)
        return [scale * value for value in wanted]


def _within(points: Points, half: complex) -> np.ndarray:
    return (np.abs(points.real) < half.real) & (np.abs(points.imag) < half.imag)
