"""Names for the parts of a flat array, shared by CasADi, C and NumPy."""

from types import SimpleNamespace
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Buffer: TypeAlias = NDArray[np.float64]


class Record:
    """The layout of one row of doubles.

    Args:
        name: Its name as a C struct.
        scalars: The fields that hold one number each, separated by spaces.
        vectors: The further fields, with their lengths.
    """

    def __init__(self, name: str, scalars: str = "", **vectors: int) -> None:
        self.name = name
        self._places: dict[str, int | slice] = {key: i for i, key in enumerate(scalars.split())}
        self.size = len(self._places)
        for key, length in vectors.items():
            self._places[key] = slice(self.size, self.size + length)
            self.size += length

    def symbol(self) -> tuple[ca.SX, SimpleNamespace]:
        """A symbolic row, whole and by its fields."""
        row = ca.SX.sym(self.name, self.size)
        return row, SimpleNamespace(**{key: row[at, 0] for key, at in self._places.items()})

    def pack(self, **fields: Any) -> ca.SX:
        """A symbolic row, from a value for every field. A matrix goes in column by column."""
        return ca.vertcat(*(ca.vec(ca.SX(fields[key])) for key in self._places))

    def view(self, rows: Buffer) -> SimpleNamespace:
        """The fields of one row, or the columns of a table of them, sharing its memory."""
        return SimpleNamespace(**{key: rows[..., at] for key, at in self._places.items()})

    def typedef(self) -> str:
        """The row as a C struct."""
        fields = [
            key if isinstance(at, int) else f"{key}[{at.stop - at.start}]"
            for key, at in self._places.items()
        ]
        return f"typedef struct {{ double {', '.join(fields)}; }} {self.name};"


class Bundle:
    """The layout of one argument of a kernel: in C, a struct with a pointer to each array.

    Args:
        name: Its name as a C struct.
        arrays: The layout of each array's rows, or None for plain doubles.
    """

    def __init__(self, name: str, **arrays: Record | None) -> None:
        self.name, self.arrays = name, arrays

    def typedefs(self) -> list[str]:
        """The C structs of the rows, and then of the bundle."""
        rows = [row.typedef() for row in self.arrays.values() if row]
        pointers = [f"{row.name if row else 'double'}* {key};" for key, row in self.arrays.items()]
        return [*rows, f"typedef struct {{ {' '.join(pointers)} }} {self.name};"]


class Buffers:
    """The arrays of a `Bundle`, as attributes. One with a `Record` has its fields as attributes.

    Args:
        bundle: The layout. Each array starts as a single row of zeros.
        arrays: Other contiguous arrays to use, by name.
    """

    def __init__(self, bundle: Bundle, **arrays: Buffer) -> None:
        self._layouts, self._places = bundle.arrays, {k: i for i, k in enumerate(bundle.arrays)}
        self.pointers = np.zeros(len(bundle.arrays), dtype=np.uintp)
        self.raw: dict[str, Buffer] = {}
        blank = {key: np.zeros(row.size if row else 1) for key, row in bundle.arrays.items()}
        self.replace(**blank | arrays)

    def replace(self, **arrays: Buffer) -> None:
        """Point at other arrays, of any length. Calls that are already bound follow."""
        for key, array in arrays.items():
            if array.dtype != np.float64 or not array.flags.c_contiguous:
                raise ValueError(f"{key} must be contiguous doubles")
            row, self.raw[key] = self._layouts[key], array
            self.pointers[self._places[key]] = array.ctypes.data
            setattr(self, key, row.view(array) if row else array)

    def __getattr__(self, name: str) -> Any:  # tells a type checker of those that `replace` sets
        raise AttributeError(name)
