"""All the declarations, and which of them a key falls under."""

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

from backup_cbf_ros.parameters import filter, motion, node, sensing, system
from backup_cbf_ros.parameters.declaration import Parameter
from backup_cbf_ros.parameters.spelling import nearest, quote
from backup_cbf_ros.robots.custom import parameters as expressions
from backup_cbf_ros.robots.table import ROBOTS

_ROS_KEYS = ("use_sim_time", "start_type_description_service")  # every node has these

# The keys that every model takes, under their headings in docs/parameters.md.
COMMON = {
    "The filter": filter.PARAMETERS,
    "The system, its safe set and its backup": system.PARAMETERS + expressions.PARAMETERS,
    "Topics and watchdogs": node.PARAMETERS,
    "Sensors and maps": sensing.PARAMETERS,
    "People and other robots": motion.PARAMETERS,
}


@cache
def common_parameters() -> tuple[Parameter, ...]:
    """The parameters that no one built-in robot owns."""
    return tuple(parameter for group in COMMON.values() for parameter in group)


@cache
def all_parameters() -> tuple[Parameter, ...]:
    """Every parameter of every model, once."""
    owned = [p for robot in ROBOTS.values() for p in robot.parameters]
    return tuple({p.name: p for p in (*common_parameters(), *owned)}.values())


def belongs_to_ros(key: str) -> bool:
    """Whether ROS itself declares this key on a node."""
    return key in _ROS_KEYS or key.startswith("qos_overrides.")


def find(key: str, among: Iterable[Parameter]) -> Parameter | None:
    """The declaration of `key`, or of its family."""
    return next((p for p in among if _pattern(p.name).fullmatch(key)), None)


def is_declared(key: str) -> bool:
    """Whether any model takes this key."""
    return find(key, all_parameters()) is not None


@lru_cache(maxsize=1024)
def is_group(key: str) -> bool:
    """Whether declared keys stand under this one."""
    depth = key.count(".") + 1
    names = (p.name.split(".") for p in all_parameters())
    return any(len(n) > depth and _pattern(".".join(n[:depth])).fullmatch(key) for n in names)


def implied_keys(parameter: Parameter, given: Iterable[str]) -> list[str]:
    """The keys of a declaration that exist whether given or not; in a family, for each member."""
    group, mark, rest = parameter.name.rpartition(">")
    if not mark:
        return [parameter.name]
    member = _pattern(group + mark)
    return sorted({match[0] + rest for key in given if (match := member.match(key))})


def unknown_key(key: str, among: Sequence[Parameter]) -> str:
    """Why `key` is not one of these parameters, and what it should probably be."""
    if owners := [name for name, model in ROBOTS.items() if find(key, model.parameters)]:
        return f"{key} applies only where system.model is {' or '.join(owners)}"
    parts = key.split(".")
    for depth in range(len(parts) - 1, 0, -1):
        if parent := find(".".join(parts[:depth]), among):
            name, kind = ".".join(parts[:depth]), parent.kind.value
            return f"unknown key {quote(key)}: {name} takes a value ({kind}), not further keys"
    if is_group(key):
        return f"{quote(key)} takes further keys, not a value"
    options = [_filled(p.name, parts) for p in among] + list(_ROS_KEYS)
    moved = [p.name for p in among if p.name.rpartition(".")[2] == parts[-1]]  # a wrong indent
    best = nearest(key, options, 0.85) or nearest(key, moved, 0.0) or nearest(key, options)
    return f"unknown key {quote(key)}." + (f" Did you mean '{best}'?" if best else "")


def _filled(name: str, parts: Sequence[str]) -> str:
    """A family's name with the user's own words in place of `<...>`."""
    own = name.split(".")
    words = [parts[min(i, len(parts) - 1)] for i in range(len(own) - 1)] + [parts[-1]]
    return ".".join(w[:64] if p.startswith("<") else p for p, w in zip(own, words, strict=True))


@cache
def _pattern(name: str) -> re.Pattern[str]:
    return re.compile(re.sub("<[^>]*>", "[^.]+", name.replace(".", r"\.")))
