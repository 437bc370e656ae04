"""Output files: never overwritten without --force, and never left half written."""

import argparse
import itertools
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from backup_cbf_ros.core.errors import BackupCbfError


def add_force_argument(parser: argparse.ArgumentParser) -> None:
    """Give a command the --force flag that the messages below refer to."""
    parser.add_argument("--force", action="store_true", help="replace output files that exist")


def output_path(
    chosen: Path | None,
    default: str,
    suffixes: Sequence[str] = (),
    beside: Sequence[str] = (),
    *,
    force: bool,
) -> Path:
    """The checked path that the user chose, or else the first free of name.ext, name-2.ext, ...

    `suffixes` are the ones allowed. `beside` are those of further files written under that name.
    """

    def family(path: Path) -> list[Path]:
        return [path, *map(path.with_suffix, beside)]

    if chosen is None:
        chosen = first = Path(default)
        numbers = itertools.count(2)
        while not force and any(map(os.path.lexists, family(chosen))):
            chosen = first.with_stem(f"{first.stem}-{next(numbers)}")
    if suffixes and chosen.suffix.lower() not in suffixes:
        raise BackupCbfError(f"the output {chosen} must end in {' or '.join(suffixes)}")
    check_outputs(*family(chosen), force=force)
    return chosen


def check_outputs(*paths: Path, force: bool) -> None:
    """Refuse paths that cannot or must not be written. Call it before the slow work."""
    targets = [Path(os.path.realpath(path)) for path in paths]
    for path, target in zip(paths, targets, strict=True):
        if targets.count(target) > 1:
            raise BackupCbfError(f"{path} is named for two different outputs")
        if target.exists() and not target.is_file():
            raise BackupCbfError(f"{path} is not an ordinary file: name a file to write")
        if target.exists() and not force:
            raise _exists(path)
        folder = next(parent for parent in target.parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
            raise BackupCbfError(f"cannot write {path}: {folder} is not a writable folder")


@contextmanager
def writing(path: Path, *, force: bool) -> Iterator[Path]:
    """Yield a scratch path with the same file name, and move it to `path` once it is whole."""
    check_outputs(path, force=force)
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".backup-cbf-", dir=target.parent) as folder:
        scratch = Path(folder, path.name)
        yield scratch
        if not force:
            try:
                target.touch(exist_ok=False)  # Someone may have taken the name meanwhile.
            except FileExistsError:
                raise _exists(path) from None
        scratch.replace(target)


def _exists(path: Path) -> BackupCbfError:
    return BackupCbfError(f"{path} already exists: choose another name, or add --force")
