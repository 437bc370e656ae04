"""Run CasADi functions and kernels as compiled C, or interpreted, on arrays that are made once.

A function that is bound to arrays with several rows runs once for each row, in order; an input
with a single row is shared by all. Bound to read `a[:-1]` and write `a[1:]`, it is a recurrence
that copies nothing, and whose code does not grow with its length.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.abreast import Abreast, source_of
from backup_cbf_ros.codegen.buffers import Buffer, Buffers, Bundle
from backup_cbf_ros.codegen.cache import load_library
from backup_cbf_ros.codegen.interpreter import across_lanes, interpreted, run_first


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


Code: TypeAlias = ca.Function | Abreast | Kernel


class Library:
    """Functions by name. Generated C holds only operations and numbers, never a user's text.

    Args:
        program: All that may be bound. Of several with one name, the last is kept.
        compile: False uses the interpreter, as does a machine with no C compiler.
        only_kernels: Interpret the functions all the same. Where they are few and small that costs
            little, and one compiled library then serves every model with these kernels.
    """

    def __init__(self, program: Sequence[Code], compile: bool, only_kernels: bool = False) -> None:
        abreast = [each for each in program if isinstance(each, Abreast)]
        plain = [each for each in program if isinstance(each, ca.Function)]
        self._functions = {each.name(): each for each in plain + [a.function for a in abreast]}
        self._abreast = {each.function.name(): each for each in abreast}
        self._only_kernels, written = only_kernels, self._abreast if compile else {}
        self._written = {} if only_kernels else {n: source_of(each) for n, each in written.items()}
        self._kernels = {each.name: each for each in program if isinstance(each, Kernel)}
        self._native = load_library(self.source(), _load) if compile else None
        self.compiled = self._native is not None

    def __contains__(self, name: str) -> bool:
        return name in self._functions

    def source(self) -> str:
        """The C of the whole program."""
        generator, kernels = ca.CodeGenerator("backup_cbf"), self._kernels.values()
        for name, function in self._functions.items():
            if not (self._only_kernels or self._written.get(name)):
                generator.add(function)
        parts = [Path(__file__).with_name(name).read_text() for name in ("prelude.c", "lanes.c")]
        parts += filter(None, self._written.values())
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
        if not self.compiled or self._only_kernels:
            if count is None:
                return Call(interpreted(function, turns, tables), outputs, (), None)
            return Call(functools.partial(run_first, function, count, tables), outputs, (), None)
        sizes = function.sz_arg(), function.sz_res(), function.sz_iw(), function.sz_w()
        count = np.array([float(turns)]) if count is None else count
        return self._loop(name, count, len(inputs), sizes, tables)._replace(outputs=outputs)

    def bind_abreast(self, name: str, *inputs: Buffer, into: Sequence[Buffer]) -> Call:
        """Tie the function of an `Abreast` to views that broadcast to (lanes, turns, width).

        The rows of those `inputs`, and of those that it writes `into`, must be contiguous.
        """
        function, varying, steady, _ = self._abreast[name]
        shape = np.broadcast_shapes(*(each.shape[:-1] for each in (*inputs, *into)), (1, 1))
        widths = [
            *map(function.numel_in, range(len(inputs))),
            *map(function.numel_out, range(len(into))),
        ]
        tables, strides = [], []
        for i, (array, width) in enumerate(zip((*inputs, *into), widths, strict=True)):
            steps = np.broadcast_to(array, (*shape, width)).strides
            steps = tuple(
                step * (size > 1) for step, size in zip(steps, (*shape, width), strict=True)
            )
            is_shared = i < len(inputs) and i not in varying
            if array.dtype != np.float64 or (
                width
                and (
                    steps[2] not in (0, 8) or (is_shared and steps[0]) or (i in steady and steps[1])
                )
            ):
                raise ValueError(f"argument {i} of {name} is not laid out as declared")
            tables.append(np.lib.stride_tricks.as_strided(array, (*shape, width), (*steps[:2], 8)))
            strides += [step // 8 for step in steps[:2]]
        if not self.compiled or self._only_kernels:
            return Call(across_lanes(function, tables), into, (), None)
        sizes = function.sz_arg(), function.sz_res(), function.sz_iw(), function.sz_w()
        if self._written[name]:
            plan = np.array([*shape, *strides], dtype=np.int64)
            starts = [table[0, :1] for table in tables]
            call = self._loop(name, np.ones(1), len(inputs), (*sizes[:2], plan, 0), starts)
            return self._compiled(list(call.loops), into, (call, tables))
        turns = np.array([float(shape[1])])
        lanes = zip(*tables, strict=True)
        return self.sequence(
            [self._loop(name, turns, len(inputs), sizes, each) for each in lanes], into
        )

    def bind_kernel(self, name: str, *arguments: Buffers) -> Call:
        """Tie the kernel `name` to the arrays of each of its `arguments`."""
        if not self.compiled:
            return Call(functools.partial(self._kernels[name].twin, *arguments), (), (), None)
        tables: list[Any] = [each.pointers[None] for each in arguments]
        call = self._loop(f"{name}_kernel", np.ones(1), 0, (0, len(tables), 0, 0), tables)
        return self._compiled(list(call.loops), (), (call, arguments))

    def sequence(self, calls: Sequence[Call], outputs: Sequence[Buffer] = ()) -> Call:
        """One call that makes each of `calls` in turn, and offers `outputs`."""
        if self.compiled and not self._only_kernels:
            return self._compiled([loop for call in calls for loop in call.loops], outputs, calls)
        return Call(lambda: [call.run() for call in calls], outputs, (), calls)

    def _loop(
        self, name: str, count: Buffer, inputs: int, sizes: Sequence[Any], tables: Sequence[Buffer]
    ) -> Call:
        """Lay out the struct `loop` of prelude.c. An array among `sizes` is that scratch space."""
        assert self._native is not None
        address = ctypes.cast(self._native[name], ctypes.c_void_p).value
        scratch = [np.zeros(size + 1) if isinstance(size, int) else size for size in sizes]
        fields = [address, count.ctypes.data, inputs, len(tables) - inputs]
        fields += [array.ctypes.data for array in scratch]
        for table in tables:
            fields += [table.ctypes.data, table.strides[0] // 8 * (len(table) > 1)]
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


def _load(path: Path) -> ctypes.PyDLL:
    library = ctypes.PyDLL(str(path))  # keeps the GIL, which another thread would hold for 5 ms
    library.run_loops.restype = None
    return library
