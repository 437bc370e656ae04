"""Watch the running filters in a terminal.

Shows each one's mode, margin, active constraints, tracks, solve time and the age of its inputs.
"""

import argparse
import os
import shutil
import signal
import sys
import textwrap
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from backup_cbf_ros.ros.monitor import Report

_SILENT_AFTER = 3.0  # s: three reports at the slowest diagnostics.rate
_GATHER = 1.5  # s for which --once waits for other filters after the first
_PATIENCE = 10.0  # s for which --once waits for the first
_LEVELS = {0: "OK", 1: "WARN", 2: "ERROR"}
_COLOURS = {"OK": 32, "WARN": 33, "ERROR": 31, "SILENT": 31}
_UNGUARDED = "NOT GUARDING"
_LABEL_WIDTH = 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "namespace", nargs="?", default="/", help="show only this namespace or node, such as robot1"
    )
    parser.add_argument(
        "--once", action="store_true", help="print one report; exit with 1 if no filter is heard"
    )
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="all that follows goes to ROS"
    )


def run(args: argparse.Namespace) -> int:
    from backup_cbf_ros.ros.monitor import watch  # So that --help works without ROS.

    screen = _Screen(args.namespace, once=args.once)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, screen.close)
    watch(["--ros-args", *args.ros_args], screen.update)
    return 1 if args.once and not screen.heard else 0


class _Screen:
    """Redraws a terminal in place. Into a pipe or a file, it appends once a second."""

    def __init__(self, namespace: str, *, once: bool) -> None:
        self._prefix = "/".join(["", *filter(None, namespace.split("/")), ""])
        self._once = once
        self._terminal = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        self._due = time.monotonic() + _PATIENCE if once else 0.0
        self._closed = False
        self.heard = False

    def close(self, *_: object) -> None:
        self._closed = True

    def update(self, reports: dict[str, "Report"]) -> bool:
        """Draw if it is time to, and say whether to stop."""
        now = time.monotonic()
        chosen = {
            name: each for name, each in reports.items() if f"{name}/".startswith(self._prefix)
        }
        if chosen and not self.heard:
            self.heard, self._due = True, now + _GATHER * self._once
        if now >= self._due and not self._closed:
            self._draw(chosen, now)
            self._due = now + (0.2 if self._terminal else 1.0)
            self._closed = self._once
        return self._closed

    def _draw(self, reports: dict[str, "Report"], now: float) -> None:
        columns, rows = shutil.get_terminal_size()
        width = max(columns - 1, 2 * _LABEL_WIDTH)
        lines = []
        for name, report in sorted(reports.items()):
            level, rest = _describe(report, now, width)
            if self._terminal and not os.environ.get("NO_COLOR"):
                level = f"\x1b[1;{_COLOURS.get(level, _COLOURS['ERROR'])}m{level}\x1b[0m"
            lines += [f"{_printable(name)}  {level}", *rest, ""]
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        waiting = f"No safety filter heard under {self._prefix} in ROS domain {domain}."
        lines = lines or textwrap.wrap(waiting, width)
        if self._once or not self._terminal:
            print("\n".join(lines), flush=True)
            return
        if len(lines) > rows:
            lines[max(rows - 2, 0) :] = ["... name a namespace to see the rest"]
        # Overwriting, in place of clearing, does not flicker over a slow link.
        print("\x1b[H" + "\x1b[K\n".join(lines) + "\x1b[J", end="", flush=True)


def _describe(report: "Report", now: float, width: int) -> tuple[str, list[str]]:
    """A filter's level, and the lines under it. Old figures would mislead, so they are left out."""
    if (silence := now - report.heard_at) > _SILENT_AFTER:
        level, rows = "SILENT", {"last heard": f"{silence:.0f} s ago"}
    else:
        level, rows = _LEVELS.get(report.level, "ERROR"), _rows(report)
        if not _is_guarding(report):
            level += f", {_UNGUARDED}"
    lines = []
    for label, text in rows.items():
        lines += textwrap.wrap(
            _printable(text),
            width,
            initial_indent=f"  {label}".ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
        )
    return level, lines


def _is_guarding(report: "Report") -> bool:
    return report.values.get("guard", "on") == "on"  # an earlier release has no such value


def _rows(report: "Report") -> dict[str, str]:
    values = report.values

    def figure(key: str, unit: str = "", scale: float = 1.0) -> str:
        try:
            number = float(values[key]) * scale
        except (KeyError, ValueError):
            return values.get(key, "unknown")
        return f"{number:.{0 if abs(number) >= 100 else 3}f}{unit}"

    ages = [f"{key[:-4]} {figure(key, ' s')}" for key in values if key.endswith("_age")]
    notes = [text for key, text in values.items() if key.startswith("problem ")]
    tracks = values.get("tracks", "")  # an empty row is left out
    if name := values.get("nearest_track"):
        distance, speed = figure("nearest_track_distance"), figure("nearest_track_speed")
        tracks += f", nearest '{name}' at {distance} m, moving at {speed} m/s"
    mode = values.get("mode", "starting")
    state = {"mode": f"{mode}: {report.message}"}
    if not _is_guarding(report):
        state = {"guard": report.message}
    if cycles := values.get("relayed_cycles"):
        causes = values.get("would_change_for")
        tally = f"would have changed {values.get('would_change')} of {cycles} cycles"
        state |= {"would be": mode, "so far": f"{tally}: {causes}" if causes else tally}
    return {
        **state,
        "margin": f"h_path {figure('h_path')}, h {figure('h')}",
        "active": values.get("active_constraints") or "none",
        "tracks": tracks,
        "solve time": f"{figure('solve_time', ' ms', 1e3)}, {values.get('overruns', 0)} overruns",
        "input ages": ", ".join(ages),
        "notes": "; ".join(text for text in notes if text not in report.message),
    }


def _printable(text: str) -> str:
    """Anyone in the graph can publish, so their text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
