"""A configuration from a file, with errors that say where in it they are."""

import os
import re
from collections.abc import Collection, Mapping
from typing import Any

from backup_cbf_ros.config import catalogue
from backup_cbf_ros.config.config import Config, config_from_values, refuse_idle_constants
from backup_cbf_ros.config.conversion import convert
from backup_cbf_ros.config.document import NUMBER, TRUTH, at_line
from backup_cbf_ros.config.foreign import foreign_keys, ignore
from backup_cbf_ros.config.sections import Entry, merge_entries, own_sections, read_sections
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.config.values import flattened, with_overrides
from backup_cbf_ros.core.errors import ConfigError, MissingDocumentError
from backup_cbf_ros.parameters.declaration import SCHEMES, Kind, Values
from backup_cbf_ros.parameters.spelling import refusal
from backup_cbf_ros.parameters.text import FilePath


def load_config(
    path: FilePath,
    overrides: Values | None = None,
    *,
    node: str | None = None,
    shared: Collection[str] = (),
) -> Config:
    """Read and check a ROS 2 parameter file, or raise `ConfigError` with the line at fault.

    Args:
        path: The file, or a shipped robot's name, such as "turtlebot4".
        overrides: Other values for some dotted keys, in the file's units. None unsets a key.
        node: A full node name, needed only where one file configures several filters.
        shared: The keys of `overrides` that were given to every node, and so may be another's.
    """
    if re.fullmatch(r"\w+", str(path)):
        path = find_config(str(path))
    sections = own_sections(read_sections(path), path, node)
    entries = merge_entries(sections, path)
    overridden = flattened({} if overrides is None else overrides)
    private = {entry.key for each in sections if not each.is_shared for entry in each.entries}
    private |= overridden.keys() - shared
    written = [*overridden, *(entry.key for each in sections for entry in each.entries)]
    foreign = foreign_keys({*entries, *overridden} - private, written)
    try:
        in_file = {key: _value(entry, path) for key, entry in entries.items()}
        given = with_overrides(in_file, overridden)
        ignored = {key: given.pop(key) for key in sorted(foreign)}
        config = config_from_values(given)
        refuse_idle_constants(config, known=in_file)
        ignore(ignored, config)
    except ConfigError as error:
        # ROS hands the file's own values back as overrides, and those still have their lines.
        lines = {key: entry.line for key, entry in entries.items()}
        for key, value in overridden.items():
            if key not in entries or not _same(entries[key].raw, value):
                lines[key] = 0
        line = _line_of(error.key, lines)
        message = at_line(path, line, str(error)) if line else f"{path}: {error}"
        kind = MissingDocumentError if isinstance(error, MissingDocumentError) else ConfigError
        raise kind(message, error.key) from error.__cause__
    return config


def _value(entry: Entry, path: FilePath) -> Any:
    if catalogue.belongs_to_ros(entry.key):
        return TRUTH.get(str(entry.raw).lower(), entry.raw)
    parameter = catalogue.find(entry.key, catalogue.all_parameters())
    if parameter and entry.node.is_empty:
        raise refusal(entry.key, "has no value: give it one, or remove the line")
    if parameter and parameter.kind is Kind.PATH:
        relative = convert(entry.key, parameter, entry.raw)
        if relative.startswith(SCHEMES):
            return relative
        return relative and os.path.join(os.path.dirname(os.path.abspath(path)), relative)
    return entry.raw


def _same(raw: Any, value: Any) -> bool:
    if isinstance(raw, list) and isinstance(value, list):
        return len(raw) == len(value) and all(map(_same, raw, value))
    if isinstance(raw, str) and isinstance(value, bool):
        return TRUTH.get(raw.lower()) is value
    if isinstance(raw, str) and isinstance(value, int | float):
        return bool(NUMBER.fullmatch(raw)) and float(raw) == value
    return isinstance(value, str) and raw == value


def _line_of(key: str, lines: Mapping[str, int]) -> int:
    """The line of a key, or else the first under it or beside it; 0 for none, or an override."""
    if key in lines:
        return lines[key]
    for group in (key, key.rpartition(".")[0]):
        if found := [line for other, line in lines.items() if other.startswith(f"{group}.")]:
            return min(found)
    return 0
