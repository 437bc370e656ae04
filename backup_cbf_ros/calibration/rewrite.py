"""A parameter file with some values changed, and every other key and comment as it was."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from backup_cbf_ros.calibration.recording import CalibrationError
from backup_cbf_ros.calibration.result import Figure
from backup_cbf_ros.config import Config
from backup_cbf_ros.config.config import config_from_values
from backup_cbf_ros.config.sections import MARKER, own_sections, read_entries, read_sections
from backup_cbf_ros.parameters.text import read_text

_HEADING = "# The delay, the lags and the limits below were measured by backup-cbf calibrate.\n"


class _Place(NamedTuple):
    key: yaml.Node
    value: yaml.Node
    parent: yaml.MappingNode
    prefix: str  # of the keys in the parent


def settle(config: Config, figures: Mapping[str, Figure]) -> dict[str, float]:
    """The values to write: rounded, within their keys' ranges, and with a horizon to suit them."""
    values: dict[str, float] = {}
    for key, figure in figures.items():
        low, high = config.declarations[key].minimum, config.declarations[key].maximum
        assert low is not None and high is not None
        if figure.value > high if key.endswith("lag") else "braking" in key and figure.value < low:
            raise CalibrationError(
                f"{key} comes out as {figure.value:.3g} {figure.unit}, and the filter takes only "
                f"{low:g} to {high:g}"
            )
        values[key] = float(min(max(round(float(f"{figure.value:.3g}"), 3), low), high))
    sized = ("backup.horizon", "backup.steps")
    free = config_from_values({**config.given, **values, **dict.fromkeys(sized)}).values
    return values | {k: free[k] for k in sized if config.given.get(k, free[k]) < free[k]}


def rewritten(source: Path, target: Path, values: Mapping[str, float]) -> str:
    """The text of `source`, with these values, for a file at `target`."""
    text, entries = read_text(source), read_entries(source)
    sections = own_sections(read_sections(source), source, None)
    ours = {(entry.key, entry.line) for section in sections for entry in section.entries}
    places = {  # of a key that is given twice, the later counts
        name: place
        for document in yaml.compose_all(text, yaml.BaseLoader)
        for name, place in _places(document, None)
        if (name, place.key.start_mark.line + 1) in ours
    }
    words = {key: repr(value) for key, value in values.items()}
    folder = source.absolute().parent
    for key in ("map.file", "speed_mask.file"):
        if key in entries and folder != target.absolute().parent:  # it starts at the file
            words[key] = json.dumps(os.path.join(folder, entries[key].raw))
    edits = []
    for key, word in words.items():
        if key in places:
            node = places[key].value
            edits.append((node.start_mark.index, node.end_mark.index, word))
            continue
        fitting = [place for place in places.values() if key.startswith(place.prefix)]
        beside = max(fitting, key=lambda p: (len(p.prefix), p.key.start_mark.index))
        mark = beside.key.start_mark
        joint = ", " if beside.parent.flow_style else "\n" + " " * mark.column
        edits.append((mark.index, mark.index, f"{key.removeprefix(beside.prefix)}: {word}{joint}"))
    for start, end, word in sorted(edits, reverse=True):
        text = text[:start] + word + text[end:]
    return _HEADING + text.removeprefix(_HEADING)


def _places(node: yaml.Node, prefix: str | None) -> Iterator[tuple[str, _Place]]:
    """Each key under a `ros__parameters`, groups too. `prefix` is None above that."""
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if prefix is None:
            yield from _places(value, "" if key.value == MARKER else None)
        else:
            assert isinstance(node, yaml.MappingNode)
            yield prefix + key.value, _Place(key, value, node, prefix)
            yield from _places(value, f"{prefix}{key.value}.")
