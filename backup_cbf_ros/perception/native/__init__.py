"""Perception's kernels in C. Each has a twin in NumPy beside its caller, which gives the reasons.

They take arrays of any type and length, so they are called directly, and not through a `Library`.
"""

import ctypes
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from backup_cbf_ros.codegen.cache import load_library

_SIGNATURE = re.compile(r"^KERNEL (\w+) (\w+)\(([^)]*)\)", re.MULTILINE)
_NUMBERS = {"void": None, "double": ctypes.c_double, "whole": ctypes.c_ssize_t}
_ELEMENTS = {"double": "f8", "float": "f4", "whole": "intp", "flag": "bool", "point": "c16"}
_MEMORY = ctypes.c_char * 0


class _ArrayOf:
    """Lets only a contiguous array of one type through to a pointer."""

    def __init__(self, element: str) -> None:
        self._dtype = np.dtype(_ELEMENTS[element])

    def from_param(self, array: Any) -> Any:
        if array.dtype != self._dtype:
            raise TypeError(f"it holds {array.dtype}, not {self._dtype}")
        return _MEMORY.from_buffer(array)  # several times quicker than `array.ctypes`


class Kernels:
    """Each `KERNEL` of the C files here, as a method that checks its arguments' types."""

    def __init__(self, library: ctypes.PyDLL, source: str) -> None:
        for result, name, parameters in _SIGNATURE.findall(source):
            kinds = [each.split()[:-1] for each in parameters.replace("const ", "").split(",")]
            function = library[name]
            function.restype = _NUMBERS[result]
            function.argtypes = [_argument(kind) for kind, *_ in kinds]
            setattr(self, name, function)

    def __getattr__(self, name: str) -> Any:  # tells a type checker of those set above
        raise AttributeError(name)


def _argument(kind: str) -> Any:
    return _ArrayOf(kind[:-1]) if kind.endswith("*") else _NUMBERS[kind]


@cache
def load_kernels(compile: bool) -> Kernels | None:
    """None where the twins must stand in. The first call may compile, so make it at start-up."""
    if not compile:
        return None
    folder = Path(__file__).parent
    paths = [*sorted(folder.glob("*.h")), *sorted(folder.glob("*.c"))]
    source = "\n".join(path.read_text() for path in paths)
    return load_library(source, lambda path: Kernels(ctypes.PyDLL(str(path)), source))
