"""The configuration that the node was started with, however it was given."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from backup_cbf_ros.config import Config, config_from_values, load_config
from backup_cbf_ros.config.catalogue import belongs_to_ros
from backup_cbf_ros.config.parameters.declaration import Values
from backup_cbf_ros.config.sections import read_entries, read_sections
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import ConfigError


def starting_config(given: Values, arguments: Sequence[str], node: str) -> Config:
    """Check all the parameters that ROS has `given` to `node`, so that no typo goes unnoticed."""
    ours = {key: value for key, value in given.items() if not belongs_to_ros(key)}
    file = ours.pop("config", "")
    if not isinstance(file, str):
        raise ConfigError(f"config must be a file or a shipped robot's name, not {file!r}")
    if file:
        return load_config(find_config(file), ours, node=node)
    if not ours:
        raise ConfigError(
            "no configuration: give -p config:=FILE, or --params-file FILE with its parameters "
            f"under /** or {node}"
        )
    if params_file := _params_file(arguments, node):
        # ROS passes over a duplicate key and forgets where a relative path starts. Read again,
        # the file means what it means to the library.
        written = {key: entry.raw for key, entry in read_entries(params_file, node).items()}
        overrides = {key: value for key, value in ours.items() if value != written.get(key)}
        return load_config(params_file, overrides, node=node)
    return config_from_values(ours)


def _params_file(arguments: Sequence[str], node: str) -> str | None:
    """The last --params-file that says which system to guard."""
    for flag, path in reversed(list(pairwise(arguments))):
        with suppress(ConfigError):  # a file that only ROS can read, such as launch generates
            sections = read_sections(path) if flag == "--params-file" else []
            if any(section.has_system and section.applies_to(node) for section in sections):
                return path
    return None
