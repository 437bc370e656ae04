"""Run CasADi functions as compiled C, or interpreted, on arrays that are made once.

CasADi is column-major, so its (rows, columns) matrix is a NumPy array of shape (columns, rows).
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.cache import load_library

# The C library's fmin and fmax are calls. These are inlined, and treat NaN the same way.
_PRELUDE = """#include <math.h>
static inline double inline_fmin(double x, double y) { return y != y ? x : x < y ? x : y; }
static inline double inline_fmax(double x, double y) { return y != y ? x : x > y ? x : y; }
#define fmin inline_fmin
#define fmax inline_fmax
"""


class Library:
    """Functions by name. Generated C holds only operations and numbers, never a user's text."""

    def __init__(self, functions: Sequence[ca.Function], compile: bool) -> None:
        names = [function.name() for function in functions]

        def load(path: Path) -> list[ca.Function]:
            return [ca.external(name, str(path)) for name in names]

        native = load_library(_source(functions), load) if compile else None
        self.compiled = native is not None
        self._functions = dict(zip(names, native or functions, strict=True))

    def bind(self, name: str, *inputs: Array, outputs: Sequence[Array] | None = None) -> "Call":
        """The function `name`, reading `inputs` and writing `outputs` (or new arrays) in place."""
        return Call(self._functions[name], inputs, outputs)


class Call:
    """A function tied to its arrays: `run()` costs a fraction of a microsecond on top."""

    def __init__(
        self, function: ca.Function, inputs: Sequence[Array], outputs: Sequence[Array] | None
    ) -> None:
        if outputs is None:
            shapes = [function.size_out(i) for i in range(function.n_out())]
            outputs = [np.zeros(rows if cols == 1 else (cols, rows)) for rows, cols in shapes]
        self.outputs = tuple(outputs)
        self._inputs = tuple(inputs)  # the buffer holds only their addresses
        sizes = [function.numel_in(i) for i in range(function.n_in())]
        sizes += [function.numel_out(i) for i in range(function.n_out())]
        for array, size in zip((*inputs, *outputs), sizes, strict=True):
            if array.size != size or array.dtype != np.float64 or not array.flags.c_contiguous:
                raise ValueError(f"{function.name()} needs {size} contiguous doubles")
        self._buffer, run = function.buffer()
        self.run: Callable[[], None] = run
        for i, array in enumerate(inputs):
            self._buffer.set_arg(i, array.reshape(-1).data)
        for i, array in enumerate(outputs):
            self._buffer.set_res(i, array.reshape(-1).data)


def traced(name: str, inputs: Sequence[ca.SX | ca.MX], *outputs: ca.SX | ca.MX) -> ca.Function:
    """A function with dense outputs and no repeated work."""
    options = {"cse": isinstance(inputs[0], ca.SX)}
    return ca.Function(name, list(inputs), [ca.densify(value) for value in outputs], options)


def _source(functions: Sequence[ca.Function]) -> str:
    generator = ca.CodeGenerator("backup_cbf")
    for function in functions:
        generator.add(function)
    return _PRELUDE + str(generator.dump())
