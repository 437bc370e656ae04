"""A file's bytes as text, however an editor saved them."""

import codecs
import os
import re
from typing import TypeAlias

from backup_cbf_ros.core.errors import ConfigError

FilePath: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 1 << 20
MAX_DOCUMENT_BYTES = 4 << 20  # of a robot's description
UNREADABLE = "\ufffd"  # stands for bytes of an unknown code page: harmless only in a comment

_MARKS = (  # UTF-32 first: its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What YAML forbids, and the characters at which it would end a comment but an editor would not.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def read_bytes(path: FilePath) -> bytes:
    """The content of a file of at most `MAX_FILE_BYTES`."""
    try:
        with open(os.fspath(path), "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ConfigError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"{path} is larger than the limit of {MAX_FILE_BYTES} bytes")
    return data


def encoding_of(data: bytes) -> str:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 show, else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def read_text(path: FilePath) -> str:
    """The file with plain line ends, and `UNREADABLE` for whatever is not text."""
    return decoded(read_bytes(path))


def decoded(data: bytes) -> str:
    """As `read_text`, from a file's content."""
    text = data.decode(encoding_of(data), errors="replace").rstrip("\0\x1a")
    text = text.replace("\ufeff", "").replace("\u00a0", " ")  # both come with pasted text
    lines = re.split("\r{0,2}\n|\r", text)
    return _CONTROL.sub(UNREADABLE, "\n".join(line.rstrip(" \t") for line in lines))
