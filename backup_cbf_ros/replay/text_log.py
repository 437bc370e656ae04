"""The lines of a text log, plain or compressed, however it was saved."""

import bz2
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from backup_cbf_ros.parameters.text import encoding_of
from backup_cbf_ros.replay.records import LogError

MAX_LINE = 1 << 20  # characters
_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


class TextLog:
    """Read as a stream, so that a log of any length takes little memory."""

    def __init__(self, path: Path) -> None:
        self.path, self.progress = path, 0.0

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """Each line that is not empty, as its number and its words."""
        try:
            with self.path.open("rb") as file:
                size, start = max(os.fstat(file.fileno()).st_size, 1), file.peek(8)
                opener = next((_OPENERS[key] for key in _OPENERS if start.startswith(key)), None)
                stream = opener(file) if opener else file
                with io.TextIOWrapper(stream, encoding_of(stream.peek(4)), "replace") as text:
                    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), 1):
                        if len(line) == MAX_LINE:
                            raise LogError(
                                f"{self.path}, line {number}: longer than the limit of "
                                f"{MAX_LINE:,} characters. Is this a CARMEN log?"
                            )
                        self.progress = file.tell() / size
                        if words := line.strip("\ufeff\0\x1a").split():
                            yield number, words
        except (OSError, EOFError, lzma.LZMAError, zlib.error, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise LogError(f"cannot read {self.path}: {cause}") from error
