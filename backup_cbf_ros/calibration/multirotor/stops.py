"""The stops of a flight: the vehicle flew as commanded, the command fell to zero, and it halted.

Nothing else is evidence. That leaves out the ground and the modes that ignore the commands.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.calibration.multirotor.flight import STEP, Flight, flight_of, smoothed
from backup_cbf_ros.calibration.recording import Recording
from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Array

LEAD = round(1.0 / STEP)  # rows before the command falls, which hold the commands in flight
_FAST = 0.4  # of the top speed
_CRUISING, _ZERO = 0.9, 0.15  # of the command that a stop starts from
_SLOWEST = 0.35  # of it that the vehicle must reach, as against a wind
_ASKEW = 0.6  # sideways over forward speed
_HALTED = 0.35  # of the speed; a wind may keep up that much
_REVIVED = 0.15  # of the speed, gained again
_CRUISE, _SHORTEST, _LONGEST, _AFTER = (round(each / STEP) for each in (5.0, 0.5, 12.0, 2.0))
_OPPOSITE = -0.5  # the cosine between two stops that tell a wind from a lag


class Axis(NamedTuple):
    """Level flight, or the climb."""

    prefix: str  # of its keys, after `robot.`
    columns: slice
    label: str
    manoeuvre: str

    def top_speed(self, config: Config) -> float:
        """The largest command, m/s."""
        return float(config.values[f"robot.max_{self.prefix}speed"])


AXES = (
    Axis("", slice(0, 2), "level", "fly level at full speed (at least {} m/s)"),
    Axis("climb_", slice(2, 3), "vertical", "climb or descend at full speed (at least {} m/s)"),
)


class Stop(NamedTuple):
    """One stop along its `direction`, from `LEAD` rows before the command falls."""

    first: int  # the row of the flight
    direction: Array  # a unit vector
    commands: Array  # m/s
    speeds: Array  # m/s


class Stops(NamedTuple):
    """Those of one axis, and how many more were commanded and do not count."""

    counted: list[Stop]
    unfollowed: int  # the vehicle was not flying as commanded
    unfinished: int  # it was not seen to halt


def find_stops(flight: Flight, axis: Axis, config: Config) -> Stops:
    """Every stop from 40% of the top speed or more."""
    commands, velocities = (each[:, axis.columns] for each in flight)
    steady, sizes = smoothed(velocities, 0.2), np.linalg.norm(commands, axis=1)
    counted, unfollowed, unfinished = [], 0, 0
    for falls, zero, end in _commanded(sizes, _FAST * axis.top_speed(config)):
        direction = commands[falls] / sizes[falls]
        speed = steady[falls] @ direction
        sideways = np.linalg.norm(steady[falls] - speed * direction)
        if speed < _SLOWEST * sizes[falls] or sideways > _ASKEW * speed:
            unfollowed += 1
            continue
        rows = slice(falls - LEAD, zero + _duration(steady[zero:end] @ direction / speed))
        speeds = velocities[rows] @ direction
        if rows.stop > zero and np.isfinite(speeds).all():
            counted.append(Stop(rows.start, direction, commands[rows] @ direction, speeds))
        else:
            unfinished += 1
    return Stops(counted, unfollowed, unfinished)


def _duration(shares: Array) -> int:
    """The rows that a stop goes on for, from these `shares` of its speed. 0 if it never halts."""
    if not (is_halted := shares < _HALTED).any():
        return 0
    halt = int(is_halted.argmax())
    rest = shares[halt : 3 * halt + _AFTER]
    is_own = (rest < np.minimum.accumulate(rest) + _REVIVED) & (rest > -_HALTED)
    return halt + int(np.append(is_own, False).argmin())  # until something else moves it


def _commanded(sizes: Array, fast: float) -> Iterator[tuple[int, int, int]]:
    """The rows at which the command starts to fall, reaches zero, and leaves zero."""
    edges = np.flatnonzero(np.diff(sizes >= fast, prepend=False, append=False)).tolist()
    for start, slow, again in zip(
        edges[::2], edges[1::2], [*edges[2::2], len(sizes)], strict=False
    ):
        cruise = sizes[max(start, slow - _CRUISE) : slow]
        falls = slow - 1 - int((cruise[::-1] >= _CRUISING * cruise.max()).argmax())
        is_zero = np.append(sizes[slow:again] < _ZERO * sizes[falls], False)
        zero = int(is_zero.argmax())
        length = int(is_zero[zero:].argmin())
        if falls >= LEAD and length >= _SHORTEST:
            yield falls, slow + zero, slow + zero + min(length, _LONGEST)


def advice(stops: Stops, axis: Axis, config: Config) -> list[str]:
    """What is still to fly on this axis, or nothing."""
    directions = [stop.direction for stop in stops.counted]
    if any(one @ other <= _OPPOSITE for one in directions for other in directions):
        return []
    what = axis.manoeuvre.format(f"{_FAST * axis.top_speed(config):.2g}")
    ways = "the opposite way to before" if directions else "once each way"
    lines = [f"{what} until the speed is steady, then command zero until it hovers, {ways}"]
    if stops.unfollowed:
        lines.append(
            f"the vehicle did not follow some {axis.label} commands: it must be in the air, in "
            "offboard or guided mode, and take them in the world's frame"
        )
    if stops.unfinished:
        lines.append(f"some {axis.label} stops were not seen to their end: wait for the hover")
    return lines


class Guide:
    """Tells the pilot what is still needed."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording

    def still_needed(self) -> list[str]:
        """Raises CalibrationError."""
        flight, config = flight_of(self._recording), self._recording.config
        return [
            line for axis in AXES for line in advice(find_stops(flight, axis, config), axis, config)
        ]
