"""Run CasADi functions as compiled C, or interpreted, on arrays that are made once.

A function that is bound to arrays with several rows runs once for each row, in order; an input
with a single row is shared by all. Bound to read `a[:-1]` and write `a[1:]`, it is a recurrence
that copies nothing, and whose code does not grow with its length.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.cache import load_library
from backup_cbf_ros.core.prelude import PRELUDE


@dataclass(frozen=True)
class Call:
    """Functions tied to their arrays. `run()` is one native call, whatever they are."""

    run: Callable[[], object]
    outputs: Sequence[Array]
    loops: Sequence[int]  # the address of each compiled `loop`
    memory: object  # all that those addresses point into, kept alive
    turns: memoryview = field(default_factory=lambda: np.zeros(1, np.uintp).data)

    def run_first(self, rows: int) -> None:
        """Run one function on its first rows, of those bound. The interpreter runs them all."""
        self.turns[0] = rows
        self.run()


class Library:
    """Functions by name. Generated C holds only operations and numbers, never a user's text."""

    def __init__(self, functions: Sequence[ca.Function], compile: bool) -> None:
        self._functions = {function.name(): function for function in functions}
        self._native = load_library(_source(functions), _load) if compile else None
        self.compiled = self._native is not None

    def __contains__(self, name: str) -> bool:
        return name in self._functions

    def bind(self, name: str, *inputs: Array, into: Sequence[Array] | None = None) -> Call:
        """The function `name`, reading `inputs` and writing `into` (or new arrays) in place."""
        function = self._functions[name]
        widths = [function.numel_in(i) for i in range(function.n_in())]
        widths += [function.numel_out(i) for i in range(function.n_out())]
        outputs = [np.zeros(width) for width in widths[len(inputs) :]] if into is None else into
        turns, tables = outputs[0].size // widths[len(inputs)], []
        for array, width in zip((*inputs, *outputs), widths, strict=True):
            fits = array.size in (width, turns * width) and array.flags.c_contiguous
            if not fits or array.dtype != np.float64:
                raise ValueError(f"{name} needs 1 or {turns} contiguous rows of {width} doubles")
            tables.append(array.reshape(1 if array.size == width else turns, width))
        if self._native is None:
            return self.sequence(_interpreted(function, turns, tables), outputs)

        address = ctypes.cast(self._native[name], ctypes.c_void_p).value
        sizes = function.sz_arg(), function.sz_res(), function.sz_iw(), function.sz_w()
        scratch = [np.zeros(size + 1) for size in sizes]
        fields = [address, turns, len(inputs), len(outputs), *(a.ctypes.data for a in scratch)]
        for table in tables:
            fields += [table.ctypes.data, table.shape[1] * (len(table) > 1)]
        loop = np.array(fields, dtype=np.uintp)
        call = self._compiled([loop.ctypes.data], outputs, (loop, scratch, tables))
        return replace(call, turns=loop[1:2].data)

    def sequence(self, calls: Sequence[Call], outputs: Sequence[Array] = ()) -> Call:
        """One call that makes each of `calls` in turn."""
        if self._native is not None:
            return self._compiled([loop for call in calls for loop in call.loops], outputs, calls)
        return Call(lambda: [call.run() for call in calls], outputs, (), calls)

    def _compiled(self, loops: list[int], outputs: Sequence[Array], memory: object) -> Call:
        assert self._native is not None
        plan = (ctypes.c_void_p * (len(loops) + 1))(*loops)
        run = functools.partial(self._native.run_loops, plan)
        vars(run)["memory"] = memory  # `run` may outlive its Call
        return Call(run, outputs, loops, memory)


def traced(name: str, inputs: Sequence[ca.SX | ca.MX], *outputs: ca.SX | ca.MX) -> ca.Function:
    """A function with dense outputs and no repeated work."""
    options = {"cse": isinstance(inputs[0], ca.SX)}
    return ca.Function(name, list(inputs), [ca.densify(value) for value in outputs], options)


def _interpreted(function: ca.Function, turns: int, tables: list[Array]) -> list[Call]:
    inputs, outputs = tables[: function.n_in()], tables[function.n_in() :]
    if turns > 1 and not any(np.may_share_memory(a, b) for a in inputs for b in outputs):
        shared = [len(table) == 1 for table in inputs]  # no recurrence, so CasADi can loop
        function = function.map(turns, shared, [False] * len(outputs))
        return _interpreted(function, 1, [table.reshape(1, table.size) for table in tables])
    calls = []
    for turn in range(turns):
        buffer, run = function.buffer()
        for tie, group in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
            for i, table in enumerate(group):
                tie(i, table[turn % len(table)].data)
        calls.append(Call(run, (), (), (buffer, tables)))
    return calls


def _load(path: Path) -> ctypes.PyDLL:
    library = ctypes.PyDLL(str(path))  # keeps the GIL, which another thread would hold for 5 ms
    library.run_loops.restype = None
    return library


def _source(functions: Sequence[ca.Function]) -> str:
    generator = ca.CodeGenerator("backup_cbf")
    for function in functions:
        generator.add(function)
    return PRELUDE + str(generator.dump())
