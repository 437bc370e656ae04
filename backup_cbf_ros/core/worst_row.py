"""Mostly one row binds. If the nearest point of the worst one meets all, it solves the QP."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Call, Kernel, Library
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import Rows
from backup_cbf_ros.core.qp import TOLERANCE, satisfies

_ROWS = Bundle(
    "qp_rows",
    size=Record("qp_size", "rows inputs tolerance"),
    **dict.fromkeys(("normals", "bounds", "lower", "upper", "z")),
    answer=None,  # the row's index, or -1 if that point is no solution; and its bound
)


def _onto_worst_row(table: Buffers) -> None:
    worst = int(table.bounds.argmax())
    table.z[:] = table.normals[worst] * (bound := table.bounds.item(worst))
    is_met = satisfies(table.z, table.normals, table.bounds, table.lower, table.upper)
    table.answer[:] = worst if is_met else -1, bound


KERNEL = Kernel("onto_worst_row", (_ROWS,), (Path(__file__).with_suffix(".c"),), _onto_worst_row)


class WorstRow:
    """Writes that point to `z`, within the bounds of `frame`, and `then` makes a call."""

    def __init__(self, library: Library, frame: SimpleNamespace, z: Array, then: Call) -> None:
        self._table = Buffers(_ROWS, lower=frame.lower, upper=frame.upper, z=z, answer=np.zeros(2))
        self._table.size.inputs[...], self._table.size.tolerance[...] = len(z), TOLERANCE
        self._run = library.sequence([library.bind_kernel(KERNEL.name, self._table), then]).run
        self._rows: Rows | None = None

    def solve(self, rows: Rows) -> tuple[int, float]:
        """For at least one of `rows`: the index of the worst, or -1 if it fails; and its bound."""
        if rows is not self._rows:
            normals, bounds = (np.ascontiguousarray(each, float) for each in rows[:2])
            self._table.replace(normals=normals, bounds=bounds)
            self._table.size.rows[...] = len(bounds)
            self._rows = rows if normals is rows.normals and bounds is rows.bounds else None
        self._run()
        worst, bound = self._table.answer.tolist()
        return int(worst), bound
