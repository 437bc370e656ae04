"""The outcomes as one Markdown table, and the filter's failures by name."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from benchmarks.ground.crowds.drive import METHODS, ROBOTS, TIME_LIMIT, Drive, Outcome
from benchmarks.ground.crowds.scenes import SCENES
from benchmarks.report import Report

Results: TypeAlias = Sequence[tuple[Drive, Outcome]]

_ROUNDING = 1 + 1e-6


def _mean_time(outcomes: Sequence[Outcome]) -> str:
    times = [each.time for each in outcomes if each.time < math.inf]
    return f"{np.mean(times):.1f}" if times else "-"


_COLUMNS: dict[str, Callable[[Sequence[Outcome]], object]] = {
    "drives with a contact in motion": lambda group: sum(bool(each.in_motion) for each in group),
    "in which one began in motion": lambda group: sum(each.began_in_motion for each in group),
    "contacts at rest": lambda group: sum(len(o.contacts) - len(o.in_motion) for o in group),
    "goals": lambda group: sum(each.time < math.inf for each in group),
    "mean time to goal, s": _mean_time,
}


def table(results: Results) -> str:
    """A row for each scene and method, with a figure for each robot in a cell."""
    robots = list(dict.fromkeys(drive.robot for drive, _ in results))
    report = Report(("scene", "method", *_COLUMNS))
    for scene in dict.fromkeys(drive.scene for drive, _ in results):
        own = [(drive, outcome) for drive, outcome in results if drive.scene == scene]
        title = f"{SCENES[scene].title} ({_bounds(own)})"
        for method in dict.fromkeys(drive.method for drive, _ in own):
            groups = [[o for d, o in own if (d.method, d.robot) == (method, r)] for r in robots]
            cells = (" / ".join(str(of(group)) for group in groups) for of in _COLUMNS.values())
            report.add(title, METHODS[method], *cells)
            title = ""
    count = len({drive.seed for drive, _ in results})
    names = " / ".join(ROBOTS[robot][0] for robot in robots)
    return f"Each cell: {names}. Drives of each: {count}.\n\n{report}"


def failures(results: Results) -> Iterator[str]:
    """A line for each drive that the filter failed, with the options that repeat it."""
    for drive, outcome in results:
        if drive.method != "filter":
            continue
        if outcome.in_motion:
            worst = max(outcome.in_motion, key=lambda each: (each.first_speed, each.top_speed))
            yield (
                f"- `{drive}`: {len(outcome.in_motion)} in motion, the worst at {worst.began:.2f} "
                f"s. Its outline moved at {worst.first_speed:.3f} m/s then, and at up to "
                f"{max(each.top_speed for each in outcome.in_motion):.3f} m/s while in contact"
            )
        if outcome.time == math.inf:
            yield f"- `{drive}`: not at the goal after {TIME_LIMIT:g} s"


def _bounds(results: Results) -> str:
    """What the crowd was measured to do, against what the filter was told."""
    speed = max(outcome.crowd_speed for _, outcome in results)
    acceleration = max(outcome.crowd_acceleration for _, outcome in results)
    is_within = all(
        speed <= _ROUNDING * drive.config.values["tracking.max_speed"]
        and acceleration <= _ROUNDING * drive.config.values["tracking.max_acceleration"]
        for drive, _ in results
    )
    verdict = "" if is_within else ": **beyond the bounds**"
    return f"up to {speed:.1f} m/s and {acceleration:.1f} m/s²{verdict}"
