"""States and commands on the command line: every value in order, or some as NAME=VALUE."""

import argparse
import math
import re
from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.parameters.spelling import quote, suggest


def allow_negative_values(parser: argparse.ArgumentParser) -> None:
    """Before Python 3.14, argparse takes `-1e-3` and `-1,2` for options."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def read_values(option: str, words: Sequence[str], names: Sequence[str]) -> dict[int, float]:
    """The values that `words` give, by their place in `names`. Commas separate as spaces do."""
    words = " ".join(words).replace(",", " ").split()
    if not any("=" in word for word in words):
        if len(words) != len(names):
            raise BackupCbfError(
                f"{option} needs one value for each of {', '.join(names)}, or NAME=VALUE pairs"
            )
        return {i: _number(option, word) for i, word in enumerate(words)}
    values = {}
    for word in words:
        name, equals, value = word.rpartition("=")
        if not equals:
            raise BackupCbfError(f"{option}: write {quote(word)} as NAME=VALUE, like the others")
        place = index_of(option, name, names)
        if place in values:
            raise BackupCbfError(f"{option} names {quote(name)} twice")
        values[place] = _number(option, value)
    return values


def index_of(option: str, name: str, names: Sequence[str]) -> int:
    """The place of a name that the user typed."""
    if name not in names:
        raise BackupCbfError(
            f"{option}: {quote(name)} is not one of {', '.join(names)}.{suggest(name, names)}"
        )
    return names.index(name)


def with_values(default: Array, values: dict[int, float]) -> Array:
    """A copy of `default` with these values in place."""
    return np.array([values.get(i, value) for i, value in enumerate(default)])


def _number(option: str, word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise BackupCbfError(f"{option}: {quote(word)} is not a finite number")
    return value
