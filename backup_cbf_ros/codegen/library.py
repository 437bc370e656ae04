"""Run CasADi functions and kernels as compiled C, or interpreted, on arrays that are made once.

A function that is bound to arrays with several rows runs once for each row, in order; an input
with a single row is shared by all. Bound to read `a[:-1]` and write `a[1:]`, it is a recurrence
that copies nothing, and whose code does not grow with its length.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Buffer, Buffers, Bundle
from backup_cbf_ros.codegen.cache import load_library


class Call(NamedTuple):
    """Functions tied to their arrays. `run()` is one native call, whatever they are."""

    run: Callable[[], object]
    outputs: Sequence[Buffer]
    loops: Sequence[int]  # the address of each compiled `loop`
    memory: object  # all that those addresses point into, kept alive


class Kernel(NamedTuple):
    """A hand-written C function, for loops over data whose size changes at run time."""

    name: str
    arguments: Sequence[Bundle]
    sources: Sequence[Path]  # those that it shares with other kernels are included once
    twin: Callable[..., None]  # the same in NumPy, for a machine with no compiler


class Library:
    """Functions by name. Generated C holds only operations and numbers, never a user's text.

    Args:
        program: All that may be bound. Of several with one name, the last is kept.
        compile: False uses the interpreter, as does a machine with no C compiler.
    """

    def __init__(self, program: Sequence[ca.Function | Kernel], compile: bool) -> None:
        self._functions = {each.name(): each for each in program if not isinstance(each, Kernel)}
        self._kernels = {each.name: each for each in program if isinstance(each, Kernel)}
        self._native = load_library(self.source(), _load) if compile else None
        self.compiled = self._native is not None

    def __contains__(self, name: str) -> bool:
        return name in self._functions

    def source(self) -> str:
        """The C of the whole program."""
        generator, kernels = ca.CodeGenerator("backup_cbf"), self._kernels.values()
        for function in self._functions.values():
            generator.add(function)
        parts = [Path(__file__).with_name("prelude.c").read_text()]
        parts += [line for each in kernels for part in each.arguments for line in part.typedefs()]
        parts += [path.read_text() for each in kernels for path in each.sources]
        for each in kernels:
            given = ", ".join(f"(void*) out[{i}]" for i in range(len(each.arguments)))
            parts.append(f"EXPORT_KERNEL({each.name}, {given})")
        return "\n".join([*dict.fromkeys(parts), str(generator.dump())])

    def bind(
        self,
        name: str,
        *inputs: Buffer,
        into: Sequence[Buffer] | None = None,
        count: Buffer | None = None,
    ) -> Call:
        """Tie a CasADi function to arrays, which it reads and writes in place.

        Args:
            name: The function.
            inputs: An array for each of its inputs.
            into: An array for each of its outputs. By default they are new, with one row.
            count: One number, read on each run: how many of the rows to run on. By default, all.
        """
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
        if not self.compiled:
            if count is None:
                return self.sequence(_interpreted(function, turns, tables), outputs)
            return Call(functools.partial(_run_first, function, count, tables), outputs, (), None)
        sizes = function.sz_arg(), function.sz_res(), function.sz_iw(), function.sz_w()
        count = np.array([float(turns)]) if count is None else count
        return self._loop(name, count, len(inputs), sizes, tables)._replace(outputs=outputs)

    def bind_kernel(self, name: str, *arguments: Buffers) -> Call:
        """Tie the kernel `name` to the arrays of each of its `arguments`."""
        if not self.compiled:
            return Call(functools.partial(self._kernels[name].twin, *arguments), (), (), None)
        tables: list[Any] = [each.pointers[None] for each in arguments]
        call = self._loop(f"{name}_kernel", np.ones(1), 0, (0, len(tables), 0, 0), tables)
        return self._compiled(list(call.loops), (), (call, arguments))

    def sequence(self, calls: Sequence[Call], outputs: Sequence[Buffer] = ()) -> Call:
        """One call that makes each of `calls` in turn, and offers `outputs`."""
        if self.compiled:
            return self._compiled([loop for call in calls for loop in call.loops], outputs, calls)
        return Call(lambda: [call.run() for call in calls], outputs, (), calls)

    def _loop(
        self, name: str, count: Buffer, inputs: int, sizes: Sequence[int], tables: Sequence[Buffer]
    ) -> Call:
        """Lay out the struct `loop` of prelude.c."""
        assert self._native is not None
        address = ctypes.cast(self._native[name], ctypes.c_void_p).value
        scratch = [np.zeros(size + 1) for size in sizes]
        fields = [address, count.ctypes.data, inputs, len(tables) - inputs]
        fields += [array.ctypes.data for array in scratch]
        for table in tables:
            fields += [table.ctypes.data, table.shape[1] * (len(table) > 1)]
        loop = np.array(fields, dtype=np.uintp)
        return self._compiled([loop.ctypes.data], (), (loop, count, scratch, tables))

    def _compiled(self, loops: list[int], outputs: Sequence[Buffer], memory: object) -> Call:
        assert self._native is not None
        plan = (ctypes.c_void_p * (len(loops) + 1))(*loops)
        run = functools.partial(self._native.run_loops, plan)
        vars(run)["memory"] = memory  # `run` may outlive its Call
        return Call(run, outputs, loops, memory)


def traced(name: str, inputs: Sequence[ca.SX | ca.MX], *outputs: ca.SX | ca.MX) -> ca.Function:
    """The function `name` from `inputs` to `outputs`, dense and with no repeated work."""
    options = {"cse": isinstance(inputs[0], ca.SX)}
    return ca.Function(name, list(inputs), [ca.densify(value) for value in outputs], options)


def _interpreted(function: ca.Function, turns: int, tables: list[Buffer]) -> list[Call]:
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


def _run_first(function: ca.Function, count: Buffer, tables: list[Buffer]) -> None:
    if turns := int(count.item()):
        for call in _interpreted(function, turns, [table[:turns] for table in tables]):
            call.run()


def _load(path: Path) -> ctypes.PyDLL:
    library = ctypes.PyDLL(str(path))  # keeps the GIL, which another thread would hold for 5 ms
    library.run_loops.restype = None
    return library
