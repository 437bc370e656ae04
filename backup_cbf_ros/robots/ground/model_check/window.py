"""A few seconds of one axis of a base: what it was told, and how far its poses say that it went.

The twist is not used. Drivers average it, which would look like a delay, and it may be false.
"""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.history import Past

# delay, lag, braking, reverse_lag, reverse_braking and acceleration; for `Window.misfit` also the
# `rise` (the lag away from rest), the `gain` on the command, and the speed at the `start`.
Figures: TypeAlias = Mapping[str, float]

SECONDS = 3.0
_STEP = 0.025  # s, of a simulation
_SPACING, _SPAN = 0.05, 0.15  # s between the poses that are used, and over which a speed is taken
_STILL = 0.25  # s: a pose that is repeated for longer is at rest, and not just waiting for the next
_JUMP = 0.1  # m or rad beyond what twice the top speed explains
_OLDEST = 1.0  # s, of a pose
_MEDIAN_BEND = 2.13  # the speeds' second difference over their deviation, for white noise in poses
_FEWEST = 8  # poses
_LATE, _FAST = 0.02, 1.03  # s and a factor, by which a robot may exceed its commands unnoticed


def travel(past: Past, top_speed: float) -> tuple[Array, Array] | None:
    """Times, (k,), and the way gone forward, to the left and around, (3, k), since any jump."""
    is_sound = past.sent_at - past.measured_at < _OLDEST
    times, poses = past.measured_at[is_sound], past.states[is_sound, :3]
    if len(times) < _FEWEST:
        return None
    is_new = np.append(False, (poses[1:] != poses[:-1]).any(axis=1))
    is_still = times - np.maximum.accumulate(np.where(is_new, times, times[0])) > _STILL
    times = times - _STILL * is_still
    used = np.flatnonzero((is_new | is_still) & (times >= times[-1] - SECONDS))
    slots = np.maximum.accumulate(np.floor(times[used] / _SPACING + 0.01))
    used = used[np.diff(slots, prepend=-math.inf) > 0]
    times, (x, y, yaw) = times[used], poses[used].T
    turned = (np.diff(yaw) + math.pi) % math.tau - math.pi
    # The chord of an arc is shorter than the arc, and points along its middle.
    moved = np.diff(x + 1j * y) * np.exp(-1j * (yaw[:-1] + turned / 2)) / np.sinc(turned / math.tau)
    jumps = np.flatnonzero(np.abs(moved) > _JUMP + 2 * top_speed * np.diff(times))
    first = jumps[-1] + 2 if len(jumps) else 1
    if len(times) - first < _FEWEST:
        return None
    return times[first:], np.cumsum([moved.real, moved.imag, turned], axis=1)[:, first - 1 :]


class Window:
    """The `way` gone at `times`, under `commands` that left at `sent_at`.

    Attributes:
        speeds: The mean speed over each of many short spans, which overlap.
        swing: The highest of them less the lowest.
        noise: Their standard deviation about a smooth curve.
        middles: The middle of each span, in seconds.
    """

    def __init__(self, times: Array, way: Array, sent_at: Array, commands: Array) -> None:
        self._stride = k = min(max(round(_SPAN * len(times) / (times[-1] - times[0])), 1), 3)
        self._times, self._spans = times, times[k:] - times[:-k]
        self.speeds, self.middles = (way[k:] - way[:-k]) / self._spans, times[k:] - self._spans / 2
        self.swing = float(np.ptp(self.speeds))
        bends = np.sort(
            np.abs(self.speeds[2 * k :] - 2 * self.speeds[k:-k] + self.speeds[: -2 * k])
        )
        self.noise = bends.item(len(bends) // 2) / _MEDIAN_BEND if len(bends) else 0.0
        self._grid = np.arange(sent_at[-1], min(sent_at[0], times[0]) - 1.0, -_STEP)[::-1]
        held = sent_at.searchsorted(self._grid + _STEP / 2)
        self.commands: list[float] = np.append(0.0, commands)[held].tolist()  # at first, a stop

    def exceeds(self, figures: Figures, floor: float) -> bool:
        """Whether the robot was ever faster than `figures` allow, by over its noise and `floor`."""
        k, speeds, middles = self._stride, self.speeds, self.middles
        slack = floor + 1.5 * self.noise
        firsts = self._grid.searchsorted(middles[:-1] - figures["delay"] - _LATE, "right") - 1
        spans = np.stack([np.maximum(firsts, 0), self._grid.searchsorted(self._times[k + 1 :])], 1)
        commands, seconds = np.array([*self.commands, 0.0]), np.diff(middles)
        for sign, side in ((1.0, ""), (-1.0, "reverse_")):
            along = np.maximum(sign * speeds, 0.0).tolist()
            if max(along) < slack:
                continue
            told = _FAST * np.maximum.reduceat(np.maximum(sign * commands, 0), spans.ravel())[::2]
            gains = -np.expm1(-seconds / math.hypot(figures[f"{side}lag"], self._spans[0] / 3))
            steps = told, gains, figures[f"{side}braking"] * seconds
            most = along[0] + slack
            for speed, command, gain, drop, climb in zip(
                along[1:],
                *(each.tolist() for each in (*steps, figures["acceleration"] * seconds)),
                strict=True,
            ):
                gap = command - most
                most += min(gap, climb) if gap > 0 else max(gap * gain, -drop)
                if speed > most + slack:
                    return True
                most = min(most, speed + slack)  # a robot that is held back has less to lose
        return False

    def misfit(self, figures: Figures) -> Array:
        """By how much a velocity loop with these `figures` would be faster than `speeds`."""
        times, k, gain = self._times - figures["delay"], self._stride, figures["gain"]
        first = max(int(self._grid.searchsorted(times[0], "right")) - 1, 0)
        rising, forward, backward = (
            (-math.expm1(-_STEP / figures[lag]), figures[limit] * _STEP)
            for lag, limit in (
                ("rise", "acceleration"), ("lag", "braking"), ("reverse_lag", "reverse_braking"),
            )
        )  # fmt: skip
        speed, way, ways = figures["start"], 0.0, [0.0]
        part = (self._grid.item(first) + _STEP - times.item(0)) / _STEP  # of the first step
        for command in self.commands[first:]:
            gap = gain * command - speed
            share, most = rising if gap * speed >= 0 else forward if speed > 0 else backward
            change = gap * share
            after = speed + part * (most if change > most else -most if change < -most else change)
            if after * speed < 0:  # it speeds up the other way for the rest of the step
                change = min(abs(gain * command) * rising[0], rising[1])
                after = math.copysign(change * after / (after - speed), after)
            way += part * (speed + after)
            ways.append(way)
            speed, part = after, 1.0
        ends = np.append(times[0], self._grid[first:] + _STEP)
        gone = np.interp(times, ends, ways) * (_STEP / 2)
        misfit: Array = (gone[k:] - gone[:-k]) / self._spans - self.speeds
        return misfit
