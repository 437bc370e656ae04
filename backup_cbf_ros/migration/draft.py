"""The configuration that is being written, and its text."""

import json
import shlex
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

_WIDTH = 100


@dataclass(frozen=True)
class _Line:
    value: Any
    comment: str
    is_set: bool  # false leaves it commented out


@dataclass
class Draft:
    """Our keys, each with where it came from, and what the user must be told.

    Keys are ours or made safe by the caller. Comments and notes may hold any text.
    """

    launch: dict[str, str] = field(default_factory=dict)  # arguments of nav2.launch.py
    unknown: list[str] = field(default_factory=list)
    to_do: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    _lines: dict[str, _Line] = field(default_factory=dict)

    def set(self, key: str, value: Any, comment: str = "", *, is_set: bool = True) -> None:
        self._lines[key] = _Line(value, comment, is_set)

    def guess(self, key: str, value: Any, unit: str, reason: str) -> None:
        """Set a key that the files do not settle, and list it."""
        self.set(key, value, f"{unit}. GUESS: {reason}".lstrip(". "))
        self.unknown.append(f"{key} is guessed as {_yaml(value)} {unit}".rstrip() + f": {reason}.")

    @property
    def values(self) -> dict[str, Any]:
        return {key: line.value for key, line in self._lines.items() if line.is_set}

    def comment(self, key: str) -> str:
        """Where a key's value came from, if it has one."""
        return _printable(self._lines[key].comment) if key in self._lines else ""

    def command(self, config: str) -> str:
        """The launch command, quoted for a shell."""
        arguments = [
            f"{name}:={value}" for name, value in {"config": config, **self.launch}.items()
        ]
        return shlex.join(["ros2", "launch", "backup_cbf_ros", "nav2.launch.py", *arguments])

    def calibration(self, config: str) -> str:
        """The command that measures the robot on its own topics, quoted for a shell."""
        words = ["backup-cbf", "calibrate", f"./{config}" if config.startswith("-") else config]
        prefix = f"/{self.launch['namespace']}/" if "namespace" in self.launch else "/"
        topics = {"state": self.launch["state"], "cmd_vel": self.launch["cmd_out"]}
        if "LaserScan" in self.values.get("scan.type", "") and "scan.enabled" not in self.values:
            topics["scan"] = self.launch["scan"]
        for name, topic in topics.items():
            words += ["--topic", f"{name}={topic if topic[0] == '/' else prefix + topic}"]
        return shlex.join(words)

    def notes(self) -> Iterator[str]:
        """Lines for the terminal and for the head of the file."""
        for heading, notes in (
            ("What Nav2's files could not tell:", self.unknown),
            ("To do or to check:", self.to_do),
            ("Settings with no counterpart here:", self.dropped),
        ):
            if notes:
                yield from ("", heading)
            for note in dict.fromkeys(notes):
                yield from textwrap.wrap(
                    _printable(note), _WIDTH - 2, initial_indent="- ", subsequent_indent="  ",
                    break_on_hyphens=False,
                )  # fmt: skip

    def text(self, head: list[str]) -> str:
        """The parameter file, under these lines as a comment."""
        lines = [f"# {_printable(line)}".rstrip() for line in head]
        lines += ["/**:", "  ros__parameters:"]
        groups = list(dict.fromkeys(["", "system", "robot", *map(_group, self._lines)]))
        ordered = sorted(self._lines, key=lambda key: groups.index(_group(key)))
        for group, members in groupby(ordered, _group):
            entries = {key.rpartition(".")[2]: self._lines[key] for key in members}
            if group:  # ROS refuses a heading with nothing under it.
                is_set = any(line.is_set for line in entries.values())
                lines.append(f"    {'' if is_set else '# '}{group}:")
            for name, line in entries.items():
                start = f"    {'' if line.is_set else '# '}{'  ' if group else ''}"
                comment = f"  # {_printable(line.comment)}" if line.comment else ""
                lines.append(f"{start}{name}: {_yaml(line.value)}{comment}")
        return "\n".join(lines) + "\n"


def _group(key: str) -> str:
    return key.rpartition(".")[0]


def _yaml(value: Any) -> str:
    """JSON is YAML, and it quotes and escapes every string."""
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    return json.dumps(value)


def _printable(text: str) -> str:
    """With nothing that could end a comment or steer a terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)
