"""The configuration that the node was started with, however it was given."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from backup_cbf_ros.config import Config, config_from_values, load_config
from backup_cbf_ros.config.catalogue import belongs_to_ros
from backup_cbf_ros.config.foreign import foreign_keys, ignore
from backup_cbf_ros.config.sections import Section, read_entries, read_sections
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.declaration import Values


def starting_config(given: Values, arguments: Sequence[str], node: str) -> Config:
    """Check all the parameters that ROS has `given` to `node`, so that no typo goes unnoticed."""
    ours = {key: value for key, value in given.items() if not belongs_to_ros(key)}
    file = ours.pop("config", "")
    if not isinstance(file, str):
        raise ConfigError(f"config must be a file or a shipped robot's name, not {file!r}")
    sections = list(_sections(arguments, node))
    private = {entry.key for _, each in sections if not each.is_shared for entry in each.entries}
    shared = ours.keys() - private - set(_addressed_by_name(arguments, node))
    if file:
        return load_config(find_config(file), ours, node=node, shared=shared)
    if with_system := [path for path, section in sections if section.has_system]:
        # ROS passes over a duplicate key and forgets where a relative path starts. Read again,
        # the file means what it means to the library.
        written = {key: entry.raw for key, entry in read_entries(with_system[-1], node).items()}
        overrides = {key: value for key, value in ours.items() if value != written.get(key)}
        return load_config(with_system[-1], overrides, node=node, shared=shared)
    ignored = {key: ours.pop(key) for key in sorted(foreign_keys(shared, ours))}
    if not ours:
        raise ConfigError(
            "no configuration: give -p config:=FILE, or --params-file FILE with its parameters "
            f"under /** or {node}"
        )
    config = config_from_values(ours)
    ignore(ignored, config)
    return config


def _sections(arguments: Sequence[str], node: str) -> Iterator[tuple[str, Section]]:
    """The node's sections in every --params-file, each with its file."""
    for flag, path in pairwise(arguments):
        if flag == "--params-file":
            with suppress(ConfigError):  # a file that only ROS can read
                yield from ((path, each) for each in read_sections(path) if each.applies_to(node))


def _addressed_by_name(arguments: Sequence[str], node: str) -> Iterator[str]:
    """The keys of `-p NODE:KEY:=VALUE`. A plain `-p` is also how `SetParameter` reaches a node."""
    for flag, rule in pairwise(arguments):
        name, _, key = rule.partition(":=")[0].rpartition(":")
        if flag in ("-p", "--param") and name.strip("/") == node.strip("/"):
            yield key
