"""MoveIt's two files: the SRDF, and joint_limits.yaml."""

import itertools
import math
from collections.abc import Collection
from typing import Any, NamedTuple

import yaml

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.robots.arm.files import parse_robot

_LONGEST = 200_000  # characters of a limits file
_MOST_BRACKETS = 500
_DEEPEST = 5  # mappings around `joint_limits`, or merged into a joint's
_FLAGS = dict.fromkeys(("true", "yes", "on", "y", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "off", "n", "0"), False)
_KEYS = {
    "min_position": "has_position_limits",
    "max_position": "has_position_limits",
    "max_velocity": "has_velocity_limits",
    "max_acceleration": "has_acceleration_limits",
    "max_deceleration": "has_deceleration_limits",
}


class Semantics(NamedTuple):
    """What an SRDF says."""

    skipped: frozenset[frozenset[str]] = frozenset()  # the pairs of links that are not checked
    poses: tuple[dict[str, float], ...] = ()  # its named states


def read_srdf(text: str, links: Collection[str]) -> Semantics:
    """The SRDF of a robot with these `links`, or a `ConfigError`."""
    root = parse_robot(text)
    if root.find("link") is not None:
        raise ConfigError("it is a URDF, not an SRDF")

    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset(each.get(f"link{i}", "") for i in (1, 2)) for each in root.findall(tag)}

    named = pairs("disable_collisions")
    if named and not any(pair.issubset(links) for pair in named):
        raise ConfigError(
            f"it is for another robot: the URDF has no links {min(map(sorted, named))}"
        )
    wholly = {each.get("link", "") for each in root.findall("disable_default_collisions")}
    by_default = set(map(frozenset, itertools.product(wholly.intersection(links), links)))
    poses = []
    for state in root.findall("group_state"):
        try:
            poses.append({j.attrib["name"]: float(j.attrib["value"]) for j in state})
        except (KeyError, ValueError):  # as for a joint with several values
            continue
    return Semantics(frozenset((by_default - pairs("enable_collisions")) | named), tuple(poses))


class _Loader(yaml.BaseLoader):
    """Gives text, so `1e-3` is not misread, and leaves merges alone, so they cannot multiply."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                raise ConfigError(f"line {key.start_mark.line + 1} repeats {quote(key.value)}")
            seen.add(key.value)
        return super().construct_mapping(node, deep)


# Universal Robots' files use this tag.
_Loader.add_constructor("!degrees", lambda _, node: math.radians(_number(node.value, "!degrees")))


def read_limits(text: str, joints: Collection[str]) -> dict[str, dict[str, float]]:
    """For each of `joints` that the file lists, those of its limits that are switched on."""
    if len(text) > _LONGEST:
        raise ConfigError(f"it is longer than the limit of {_LONGEST} characters")
    if text.count("[") + text.count("{") > _MOST_BRACKETS:  # the parser slows with their depth
        raise ConfigError(f"it has more than {_MOST_BRACKETS} brackets")
    try:
        level = [yaml.load(text, _Loader)]
    except (yaml.YAMLError, RecursionError) as error:
        raise ConfigError(f"it is not valid YAML: {' '.join(str(error).split())[:300]}") from None
    for _ in range(_DEEPEST):  # as a parameter file, it is under a node's name and more
        level = list({id(each): each for each in level if isinstance(each, dict)}.values())
        for table in (each.get("joint_limits") for each in level):
            if isinstance(table, dict):
                return {name: _limits(name, table[name]) for name in joints if name in table}
        level = [value for each in level for value in each.values()]
    raise ConfigError("it has no mapping called joint_limits")


def _limits(joint: str, entry: Any) -> dict[str, float]:
    merged: dict[str, Any] = {}
    for _ in range(_DEEPEST):
        if isinstance(entry, dict):
            merged, entry = entry | merged, entry.get("<<")
    found = {}
    for key, flag in _KEYS.items():
        written = merged.get(flag, "true")
        if not isinstance(written, str) or written.lower() not in _FLAGS:
            raise ConfigError(f"{flag} of {quote(joint)} must be true or false")
        if _FLAGS[written.lower()] and key in merged:
            found[key] = _number(merged[key], f"{key} of {quote(joint)}")
    return found


def _number(written: Any, what: str) -> float:
    try:
        value = float(written.replace("\u2212", "-") if isinstance(written, str) else written)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        shown = f", not {quote(written)}" if isinstance(written, str) else ""
        raise ConfigError(f"{what} must be a finite number{shown}")
    return value
