"""The manual's two tables. Each column is an arm and an interface."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.arm import peers
from benchmarks.arm.episode import Link
from benchmarks.arm.robots import ROBOTS, Robot
from benchmarks.arm.trials import leave, move_time, reckless_episode, slide
from benchmarks.report import Report

_MOVES = 20
_COLUMNS = {
    f"{robot.name} by {name}": (robot, Link(by_position=name == "position"))
    for robot, name in itertools.product(ROBOTS.values(), ("velocity", "position"))
}
_RULES = {
    "no filter": peers.no_filter,
    "Servo's rule, with its defaults": peers.servo(),
    "Servo's rule, widened to 15 cm from the scene": peers.servo(0.15),
    "first-order CBF, α = 10": peers.first_order(10.0),
    "first-order CBF, α = 2": peers.first_order(2.0),
    "this filter": None,
}
_MANNERS = (
    "gap while it slides, mm",
    "speed along the table, of that asked for",
    "time to rise by 15 cm at full speed, against no filter",
    "from a start 4 mm away: least gap when pushed in; gap after a pull, mm",
)


def _reckless(episodes: int, column: tuple[Robot, Link]) -> list[str]:
    (robot, link), moves, cells = column, range(min(_MOVES, episodes)), []
    plain = [move_time(peers.no_filter, robot, link, seed) for seed in moves]
    for rule in _RULES.values():
        who, slowest = rule or robot.filter(link.values()), 1.0
        failed = sum(reckless_episode(who, robot, link, s, 0.0).failed for s in range(episodes))
        for seed in moves:
            if rule is not peers.no_filter and slowest < 100:
                slowest = max(slowest, move_time(who, robot, link, seed) / plain[seed])
        cells.append(f"{failed}; " + (f"{slowest:.2f}" if slowest < 100 else "over 4 s"))
    return cells


def reckless(episodes: int) -> Report:
    with ProcessPoolExecutor() as pool:
        cells = list(pool.map(partial(_reckless, episodes), _COLUMNS.values()))
    header = f"failures in {episodes}; time of a safe move", *_COLUMNS
    return Report(header, list(zip(_RULES, *cells, strict=True)))


def manners() -> Report:
    cells = []
    for robot, link in _COLUMNS.values():
        safety = robot.filter(link.values())
        slid, (least, last, _) = slide(safety, robot, link), leave(safety, robot, link)
        gaps = f"{1e3 * slid.closest:.0f} to {1e3 * slid.farthest:.0f}"
        left = f"{1e3 * least:.1f}; {1e3 * last:.0f}"
        cells.append((gaps, f"{slid.speed:.0%}", f"{slid.leaving:.2f}", left))
    return Report(("at a table", *_COLUMNS), list(zip(_MANNERS, *cells, strict=True)))
