"""A serialised message read by its type's own list of fields, with its bytes left in place."""

import re
import struct
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.ros.messages import message_class

_NUMBERS = {
    **{"boolean": "?", "float": "f", "double": "d", "int8": "b", "uint8": "B"},
    **{"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q"},
}
# By the first two bytes: the byte order, and the widest alignment. They are XCDR 1 and 2.
_ENCODINGS = {b"\0\0": (">", 8), b"\0\1": ("<", 8), b"\0\6": (">", 4), b"\0\7": ("<", 4)}
_PREAMBLE = 4  # bytes, after which alignment is counted
_MOST_ITEMS, _LONGEST_TEXT = 1024, 65_536  # so that no message takes long
_SEQUENCE = re.compile(r"sequence<([\w/]+)>")


class _Unreadable:
    """Stands in for a message, and raises when it is read, where a bad one is dealt with."""

    def __init__(self, why: str) -> None:
        self._why = why

    def __getattr__(self, name: str) -> Any:
        raise SensingError(f"its bytes cannot be decoded: {self._why}")


def read_in_place(kind: Any, content: NDArray[np.uint8]) -> Any:
    """The fields of a message of the class `kind`. A list of numbers is a view of `content`."""
    try:
        return _Reader(content).message(kind)
    except (ValueError, struct.error) as error:
        return _Unreadable(str(error))


@cache
def _class_of(name: str) -> Any:
    return message_class(name, name)


class _Reader:
    def __init__(self, content: NDArray[np.uint8]) -> None:
        if (encoding := content[:2].tobytes()) not in _ENCODINGS:
            raise ValueError(f"the encoding {encoding.hex()} is not plain CDR")
        self._order, self._widest = _ENCODINGS[encoding]
        self._content, self._at = content[_PREAMBLE:], 0

    def message(self, kind: Any) -> SimpleNamespace:
        fields = kind.get_fields_and_field_types().items()
        return SimpleNamespace(**{name: self._value(each) for name, each in fields})

    def _value(self, kind: str) -> Any:
        if code := _NUMBERS.get(kind):
            return struct.unpack(self._order + code, self._bytes(struct.calcsize(code), 1))[0]
        if kind == "string":
            text = self._bytes(1, self._count(_LONGEST_TEXT)).tobytes()
            return text.partition(b"\0")[0].decode(errors="replace")
        if not (sequence := _SEQUENCE.fullmatch(kind)):
            return self.message(_class_of(kind))
        if code := _NUMBERS.get(item := sequence[1]):
            numbers = self._bytes(struct.calcsize(code), self._value("uint32"))
            return numbers.view(self._order + code)
        if self._widest == 4:
            self._value("uint32")  # XCDR 2 first gives the size of such a list
        return [self._value(item) for _ in range(self._count(_MOST_ITEMS))]

    def _count(self, most: int) -> int:
        if (count := int(self._value("uint32"))) > most:
            raise ValueError(f"a field has a length of {count:,}, over the limit of {most:,}")
        return count

    def _bytes(self, size: int, count: int) -> Any:
        """Those of the next `count` items of this `size`."""
        start = self._at + (-self._at % min(size, self._widest) if count else 0)
        self._at = start + size * count
        if self._at > len(self._content):
            raise ValueError("they are cut short")
        return self._content[start : self._at]
