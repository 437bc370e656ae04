"""The manual's two tables. Each column is an arm and an interface."""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.arm import peers
from benchmarks.arm.episode import Link
from benchmarks.arm.robots import ROBOTS
from benchmarks.arm.trials import leave, move_time, reckless_episode, slide
from benchmarks.report import Report

_MOVES = 20
_COLUMNS = {
    f"{robot.name} by {name}": (robot, Link(by_position=name == "position"))
    for robot, name in itertools.product(ROBOTS.values(), ("velocity", "position"))
}
_CAUTIOUS = "first-order CBF, α = 2"  # it measures every pair, so it gets fewer episodes
_RULES = {
    "this filter": None,
    "no filter": peers.no_filter,
    "Servo's rule, with its defaults": peers.servo(),
    "Servo's rule, widened to 15 cm from the scene": peers.servo(0.15),
    "first-order CBF, α = 10": peers.first_order(10.0),
    _CAUTIOUS: peers.first_order(2.0),
}
_MANNERS = (
    "gap while it slides, mm",
    "speed along the table, of that asked for",
    "time to rise by 15 cm at full speed, against no filter",
    "from a start 4 mm away: least gap when pushed in; gap after a pull, mm",
)


def _cell(episodes: int, task: tuple[str, str]) -> str:
    rule, (robot, link) = _RULES[task[0]], _COLUMNS[task[1]]
    who, slowest = rule or robot.filter(link.values()), 1.0
    episodes = min(episodes, _MOVES) if task[0] == _CAUTIOUS else episodes
    failed = sum(reckless_episode(who, robot, link, seed, 0.0).failed for seed in range(episodes))
    for seed in range(min(_MOVES, episodes)):
        if rule is not peers.no_filter and slowest < 100:
            plain = move_time(peers.no_filter, robot, link, seed)
            slowest = max(slowest, move_time(who, robot, link, seed) / plain)
    cell = f"{failed} of {episodes}; " + (f"{slowest:.2f}" if slowest < 100 else "over 4 s")
    print(*task, cell, sep=" | ", file=sys.stderr, flush=True)
    return cell


def reckless(episodes: int) -> Report:
    report = Report(("failures; time of a safe move", *_COLUMNS))
    with ProcessPoolExecutor(len(_COLUMNS)) as pool:
        cells = pool.map(partial(_cell, episodes), itertools.product(_RULES, _COLUMNS))
        for name in _RULES:
            report.add(name, *itertools.islice(cells, len(_COLUMNS)))
    return report


def manners() -> Report:
    cells = []
    for robot, link in _COLUMNS.values():
        safety = robot.filter(link.values())
        slid, (least, last, _) = slide(safety, robot, link), leave(safety, robot, link)
        gaps = f"{1e3 * slid.closest:.0f} to {1e3 * slid.farthest:.0f}"
        left = f"{1e3 * least:.1f}; {1e3 * last:.0f}"
        cells.append((gaps, f"{slid.speed:.0%}", f"{slid.leaving:.2f}", left))
    return Report(("at a table", *_COLUMNS), list(zip(_MANNERS, *cells, strict=True)))
