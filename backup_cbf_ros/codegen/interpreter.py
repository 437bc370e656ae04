"""What `Library` runs where there is no compiler: CasADi's interpreter, on the same arrays."""

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Buffer


def interpreted(function: ca.Function, turns: int, tables: Sequence[Buffer]) -> Callable[[], None]:
    """Runs `function` on each row of `tables`, its inputs and then its outputs, in order."""
    inputs, outputs = tables[: function.n_in()], tables[function.n_in() :]
    is_plain = all(table.flags.c_contiguous for table in tables)
    is_plain = is_plain and all(len(table) == turns for table in outputs)
    if (
        turns > 1
        and is_plain
        and not any(np.may_share_memory(a, b) for a in inputs for b in outputs)
    ):
        shared = [len(table) == 1 for table in inputs]  # no recurrence, so CasADi can loop
        function = function.map(turns, shared, [False] * len(outputs))
        return interpreted(function, 1, [table.reshape(1, table.size) for table in tables])
    calls = [function.buffer() for _ in range(turns)]
    for turn, (buffer, _) in enumerate(calls):
        for tie, group in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
            for i, table in enumerate(group):
                tie(i, table[turn % len(table)].data)

    def run(memory: object = tables) -> None:  # CasADi does not keep the arrays alive
        for _, call in calls:
            call()

    return run


def run_first(function: ca.Function, count: Buffer, tables: Sequence[Buffer]) -> None:
    """Run it on the first `count` rows."""
    if turns := int(count.item()):
        interpreted(function, turns, [table[:turns] for table in tables])()


def across_lanes(function: ca.Function, tables: Sequence[Buffer]) -> Callable[[], object]:
    """The same for `tables` of (lanes, turns, width), where a stride of 0 shares a row."""
    lanes, turns, _ = tables[0].shape
    if turns == 1:
        rows = [table[: lanes if table.strides[0] else 1, 0] for table in tables]
        return interpreted(function, lanes, rows)
    if not all(table.strides[0] in (0, 8 * table.shape[2]) for table in tables):
        runs = [interpreted(function, turns, lane) for lane in zip(*tables, strict=True)]
        return lambda: [run() for run in runs]
    # The lanes lie side by side, so one function does them all, and what they share only once.
    counts = [lanes if table.strides[0] else 1 for table in tables]
    given = [ca.SX.sym("given", t.shape[2], k) for t, k in zip(tables, counts, strict=True)]
    given = given[: function.n_in()]
    found = function.map(lanes).call(given)
    found = [each[:, :k] for each, k in zip(found, counts[len(given) :], strict=True)]
    joined = [t[:k].swapaxes(0, 1).reshape(turns, -1) for t, k in zip(tables, counts, strict=True)]
    return interpreted(ca.Function("joined", given, found, {"cse": True}), turns, joined)
