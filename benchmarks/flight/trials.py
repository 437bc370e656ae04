"""The flights against the fence. Each leaves it with no filter."""

from typing import NamedTuple

from benchmarks.flight.flights import FIELD, YARD, Pilot, held, let_go_beside, pumped, reckless


class Trial(NamedTuple):
    fence: list[tuple[float, float]]
    start: tuple[float, float, float]
    pilot: Pilot
    seconds: float
    outward: float  # degrees from east: the way in which a wind does most harm


def trials(speed: float) -> dict[str, Trial]:
    """With the stick at `speed`, in m/s."""
    slow = (10.0 / speed) ** 0.7
    return {
        "a side, after a long leg": Trial(FIELD, (40, 0, 6), held(180, speed), 17 * slow, 180),
        "a corner, diving": Trial(FIELD, (-20, 0, 9), held(225, speed, -3), 13 * slow, 225),
        "a notch's tip, climbing": Trial(FIELD, (0.2, -30, 3), held(90, speed, 3), 14 * slow, 90),
        "along a side into a corner": Trial(FIELD, (20, -37, 6), held(-20, speed), 15 * slow, -60),
        "along a side into a notch": Trial(YARD, (-11, 8, 6), held(20, speed), 8, 45),
        "stick pumped": Trial(YARD, (0, 0, 6), pumped(0, speed, 4, 0.8), 12, 0),
        "stick let go": Trial(
            FIELD, (-20, 0, 6), let_go_beside(FIELD, 180, speed, False), 20 * slow, 180
        ),
        "commands cut": Trial(YARD, (0, 0, 6), let_go_beside(YARD, 0, speed, True), 16, 0),
        "a new full stick at random": Trial(YARD, (0, 0, 6), reckless(speed, 1, 5), 25, 135),
    }
