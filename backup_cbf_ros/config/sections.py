"""Which parts of a ROS 2 parameter file are the filter's, as one flat mapping."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from backup_cbf_ros.config.catalogue import is_group
from backup_cbf_ros.config.document import Node, at_line, read_tree
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import nearest, quote
from backup_cbf_ros.parameters.text import FilePath

NODE_NAME = "safety_filter"
MARKER = "ros__parameters"
_SYSTEM_KEYS = ("system.model", "system.states", "system.inputs")


@dataclass(frozen=True)
class Entry:
    """One key as it stands in the file."""

    key: str  # dotted
    line: int
    node: Node

    @property
    def raw(self) -> Any:
        """Text, or lists of it."""
        return _raw(self.node)


@dataclass(frozen=True)
class Section:
    """The keys under one `ros__parameters`."""

    pattern: str  # a node's full name, which may hold the wildcards * and **
    line: int
    entries: list[Entry]
    is_blank: bool  # nothing at all is written under it, not even {}
    is_shared: bool  # its heading ends in a wildcard, so other nodes read it too

    @property
    def has_system(self) -> bool:
        """Whether it says which system to guard."""
        return any(entry.key in _SYSTEM_KEYS for entry in self.entries)

    def applies_to(self, node: str) -> bool:
        """Whether ROS would give this section to the node of that full name."""
        names = node.strip("/").split("/")
        reached = {0}  # how many parts of the name the pattern so far can stand for
        for part in self.pattern.strip("/").split("/"):
            if part == "**":
                reached = set(range(min(reached, default=len(names) + 1), len(names) + 1))
            else:
                reached = {i + 1 for i in reached if i < len(names) and part in ("*", names[i])}
        return len(names) in reached


def read_sections(path: FilePath) -> list[Section]:
    """Every node's section, in the file's order."""
    return list(_sections(read_tree(path), [], path))


def own_sections(sections: list[Section], path: FilePath, node: str | None) -> list[Section]:
    """The filter's sections, in the file's order: as in ROS, a later one overrides.

    With no `node`, or one that the file gives no system, the file shows which name is meant.
    """
    if node is None and any(section.pattern == f"/{NODE_NAME}" for section in sections):
        node = f"/{NODE_NAME}"
    names = [node] if node else []
    if not (node and any(s.has_system and s.applies_to(node) for s in sections)):
        names.append(_name_in_file(sections, path))
    chosen = [section for section in sections if any(map(section.applies_to, names))]
    if not chosen:
        raise ConfigError(
            f"{path} has no section for the filter: none sets system.model or system.states"
        )
    return chosen


def read_entries(path: FilePath, node: str | None = None) -> dict[str, Entry]:
    """The filter's keys, by their dotted names."""
    return merge_entries(own_sections(read_sections(path), path, node), path)


def merge_entries(sections: list[Section], path: FilePath) -> dict[str, Entry]:
    """The keys of these sections, of which a later one overrides."""
    merged: dict[str, Entry] = {}
    seen: dict[tuple[str, str], int] = {}
    for section in sections:
        for entry in section.entries:
            if first := seen.get((section.pattern, entry.key)):
                problem = f"duplicate key {quote(entry.key)}, first given on line {first}"
                raise ConfigError(at_line(path, entry.line, problem))
            seen[section.pattern, entry.key] = entry.line
            if entry.node.is_mapping and (entry.node.children or is_group(entry.key)):
                continue
            if not (entry.node.is_empty and is_group(entry.key)):  # all its keys commented out
                merged[entry.key] = entry
    return merged


def _sections(node: Node, names: list[str], path: FilePath) -> Iterator[Section]:
    if not node.is_mapping:
        raise ConfigError(at_line(path, node.line, _misplaced(names)))
    for key, line, value in node.entries():
        if key != MARKER:
            yield from _sections(value, [*names, key[:256]], path)
        elif value.is_mapping or value.is_empty:
            pattern = "/" + "/".join(name.strip("/") for name in names or ["**"])
            is_shared = bool(names) and pattern.endswith("*")
            yield Section(pattern, line, list(_entries(value, "")), value.is_empty, is_shared)
        else:
            raise ConfigError(at_line(path, line, f"{MARKER} must hold keys and their values"))


def _misplaced(names: list[str]) -> str:
    for name in names:
        if nearest(name, [MARKER], cutoff=0.8):
            return f"unknown key {quote(name)}. Did you mean '{MARKER}'?"
    what = quote(".".join(names)) if names else "the text"
    return (
        f"{what} is outside any '{MARKER}'. A parameter file starts with '/**:' and, "
        f"indented under it, '{MARKER}:'; every key is indented under that"
    )


def _entries(mapping: Node, prefix: str) -> Iterator[Entry]:
    for key, line, value in mapping.entries():
        name = (prefix + key)[:1024]  # longer than any valid key; bounds the memory
        yield Entry(name, line, value)
        if value.is_mapping:
            yield from _entries(value, name + ".")


def _raw(node: Node) -> Any:
    if node.is_mapping:
        return {}
    return [_raw(child) for child in node.children] if node.text is None else node.text


def _name_in_file(sections: list[Section], path: FilePath) -> str:
    """The most specific name among the sections that are a filter's. The rest must cover it."""
    ours = [s for s in sections if s.has_system or s.pattern.endswith(f"/{NODE_NAME}")]
    name = max((section.pattern for section in ours), key=_specificity, default=f"/{NODE_NAME}")
    if not all(section.applies_to(name) for section in ours):
        names = ", ".join(f"{section.pattern} (line {section.line})" for section in ours[:8])
        raise ConfigError(
            f"{path} configures several filters: {names}. "
            "Name the node that you mean, or give each a file of its own"
        )
    return name


def _specificity(pattern: str) -> tuple[int, int]:
    parts = pattern.strip("/").split("/")
    return -sum(part.count("*") for part in parts), sum("*" not in part for part in parts)
