"""Nav2's parameter files as sections of dotted keys.

Its bringup passes a file through PyYAML before ROS sees it. So aliases, merge keys and repeated
keys work there, though they are errors in a file of ours.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from backup_cbf_ros.config.document import Node, at_line, read_tree
from backup_cbf_ros.config.sections import MARKER, Entry, Section
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import nearest, quote

_LONGEST_NAME = 256  # characters; longer than any real one, and bounds the memory
_MOST_SECTIONS = 500


@dataclass(frozen=True)
class FileSection:
    """The keys under one `ros__parameters`, and the file that they are in."""

    path: Path
    section: Section

    @property
    def names(self) -> list[str]:
        """The parts of its heading: namespaces, and then the node."""
        return self.section.pattern.strip("/").split("/")


def read_file(path: Path) -> list[FileSection]:
    """Every node's section. Whatever stands outside one is some other program's."""
    sections = list(_sections(read_tree(path, _without_aliases), [], path))
    if not 0 < len(sections) <= _MOST_SECTIONS:
        raise ConfigError(
            f"{path} has {len(sections)} sections under '{MARKER}', where a ROS 2 parameter "
            f"file has from 1 to {_MOST_SECTIONS}"
        )
    return [FileSection(path, section) for section in sections]


def _without_aliases(events: Iterable[yaml.Event]) -> Iterator[yaml.Event]:
    """Each alias written out. It is lazy, so the reader's limit on size stops an alias bomb."""
    written: list[yaml.Event] = []
    anchors: dict[str | None, slice] = {}
    opened: list[tuple[str | None, int]] = []
    for event in events:
        start, copies = len(written), [event]
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                problem = f"the alias {quote(event.anchor)} has no finished anchor above it"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)  # type: ignore[arg-type]
            copies = written[anchors[event.anchor]]
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = slice(start, start + 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, start))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, first = opened.pop()
            anchors[anchor] = slice(first, start + 1)
        written += copies
        yield from copies


def _merged(mapping: Node) -> Iterator[tuple[str, int, Node]]:
    """A mapping's entries. Those that `<<` brings in give way to its own."""
    own = [entry for entry in mapping.entries() if entry[0] != "<<"]
    taken = {key for key, _, _ in own}
    for value in (value for key, _, value in mapping.entries() if key == "<<"):
        for other in [value] if value.is_mapping else value.children:
            if other.is_mapping:
                new = [entry for entry in _merged(other) if entry[0] not in taken]
                taken.update(key for key, _, _ in new)
                yield from new
    yield from own


def _sections(node: Node, names: list[str], path: Path) -> Iterator[Section]:
    for key, line, value in _merged(node) if node.is_mapping else ():
        if key == MARKER:
            pattern = "/" + "/".join(name.strip("/") for name in names or ["**"])
            entries = list(_entries(value, ""))
            yield Section(pattern, line, entries, value.is_empty, pattern.endswith("*"))
        elif key.startswith("ros") and nearest(key, [MARKER], cutoff=0.9):
            problem = f"unknown key {quote(key)}. Did you mean '{MARKER}'?"
            raise ConfigError(at_line(path, line, problem))
        else:
            yield from _sections(value, [*names, key[:_LONGEST_NAME]], path)


def _entries(node: Node, prefix: str) -> Iterator[Entry]:
    for key, line, value in _merged(node) if node.is_mapping else ():
        name = (prefix + key)[:_LONGEST_NAME]
        if value.is_mapping:
            yield from _entries(value, name + ".")
        elif not value.is_empty:
            yield Entry(name, line, value)
