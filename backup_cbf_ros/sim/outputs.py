"""Where commands write their results, without ever replacing a file."""

import csv
import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from backup_cbf_ros.core.errors import BackupCbfError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def output_path(
    chosen: Path | None, default: str, suffixes: Sequence[str] = (), beside: Sequence[str] = ()
) -> Path:
    """The path that the user chose, or else the first free of `name.ext`, `name-2.ext`, ...

    `suffixes` lists those allowed. `beside` lists the suffixes of files that will be written under
    the same name, which must be free too. Call this before the work, so that a refusal is quick.
    """
    if chosen is None:
        first = Path(default)
        later = (first.with_name(f"{first.stem}-{i}{first.suffix}") for i in itertools.count(2))
        chosen = next(p for p in itertools.chain([first], later) if not _taken(p, beside))
    if suffixes and chosen.suffix.lower() not in suffixes:
        raise BackupCbfError(f"the output {chosen} must end in {' or '.join(suffixes)}")
    if taken := _taken(chosen, beside):
        raise BackupCbfError(f"{taken} already exists: remove it or choose another output")
    if not (os.path.isdir(chosen.parent) and os.access(chosen.parent, os.W_OK)):
        raise BackupCbfError(
            f"cannot write {chosen}: {chosen.parent.absolute()} is not a writable folder"
        )
    return chosen


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a new table, in which no text can be taken for a spreadsheet's formula."""
    try:
        with path.open("x", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            for row in itertools.chain([header], rows):
                writer.writerow(map(_inert, row))
    except OSError as error:
        raise BackupCbfError(f"cannot write {path}: {error.strerror}") from error


def _inert(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _taken(path: Path, beside: Sequence[str]) -> Path | None:
    paths = [path, *(path.with_suffix(suffix) for suffix in beside)]
    return next((p for p in paths if os.path.lexists(p)), None)
