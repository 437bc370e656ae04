"""C for a traced function that runs on several lanes at once, turn after turn.

The lanes may be the tangents of a rollout, the corners of a disturbance, or the checkpoints of a
trajectory. What they have in common is worked out once, and what no turn changes is worked out
before the first. Each operation is the one that CasADi would do, so the results are the same.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import casadi as ca


class Abreast(NamedTuple):
    """A function of dense SX, with the roles of its inputs by their indices.

    Attributes:
        function: For one lane and one turn.
        varying: The inputs that may differ between lanes. With none, the code is plain scalar.
        steady: The inputs that are the same in every turn.
        carried: The first so many inputs are the same outputs of the turn before. They then stay
            in registers.
    """

    function: ca.Function
    varying: Collection[int] = ()
    steady: Collection[int] = ()
    carried: int = 0


def _both(template: str) -> tuple[str, str]:
    return template, template


def _truth(comparison: str) -> tuple[str, str]:
    return f"{{0}} {comparison} {{1}}", f"TRUTH({{0}} {comparison} {{1}})"


_UNARY = "sqrt sin cos tan asin acos atan sinh cosh tanh exp log floor ceil erf"
_OPERATIONS = {  # on doubles, and on lanes
    ca.OP_ADD: _both("{0} + {1}"),
    ca.OP_SUB: _both("{0} - {1}"),
    ca.OP_MUL: _both("{0} * {1}"),
    ca.OP_DIV: _both("{0} / {1}"),
    ca.OP_NEG: _both("-{0}"),
    ca.OP_SQ: _both("{0} * {0}"),
    ca.OP_TWICE: _both("2. * {0}"),
    ca.OP_INV: _both("1. / {0}"),
    ca.OP_LT: _truth("<"),
    ca.OP_LE: _truth("<="),
    ca.OP_EQ: _truth("=="),
    ca.OP_NE: _truth("!="),
    ca.OP_NOT: ("!{0}", "TRUTH(~SET({0}))"),
    ca.OP_AND: ("{0} && {1}", "TRUTH(SET({0}) & SET({1}))"),
    ca.OP_OR: ("{0} || {1}", "TRUTH(SET({0}) | SET({1}))"),
    ca.OP_IF_ELSE_ZERO: ("{0} ? {1} : 0", "WHERE(SET({0}), {1})"),
    ca.OP_FABS: ("fabs({0})", "WHERE(~SIGNS, {0})"),
    ca.OP_COPYSIGN: ("copysign({0}, {1})", "PICK(SIGNS, {1}, {0})"),
    ca.OP_FMIN: ("fmin({0}, {1})", "PICK(({0} < {1}) | ({1} != {1}), {0}, {1})"),
    ca.OP_FMAX: ("fmax({0}, {1})", "PICK(({0} > {1}) | ({1} != {1}), {0}, {1})"),
    ca.OP_SIGN: ("sign_of({0})", "EACH(sign_of, {0})"),
    ca.OP_ATAN2: ("atan2({0}, {1})", "EACH2(atan2, {0}, {1})"),
    ca.OP_POW: ("pow({0}, {1})", "EACH2(pow, {0}, {1})"),
    ca.OP_CONSTPOW: ("pow({0}, {1})", "EACH2(pow, {0}, {1})"),
} | {getattr(ca, f"OP_{f.upper()}"): (f"{f}({{0}})", f"EACH({f}, {{0}})") for f in _UNARY.split()}


class _Value(NamedTuple):
    name: str
    is_wide: bool = False  # it differs between lanes
    moves: bool = False  # and between turns

    @property
    def declared(self) -> str:
        return f"{'lanes' if self.is_wide else 'double'} {self.name}"

    @property
    def wide(self) -> str:
        return self.name if self.is_wide else f"SPLAT({self.name})"


def source_of(abreast: Abreast) -> str | None:
    """Its C, with the signature of CasADi's; None if it has an operation that is not known here."""
    function, inputs = abreast.function, abreast.function.n_in()
    if not function.is_a("SXFunction"):
        return None
    values: dict[int, _Value] = {}  # by CasADi's slot, which it uses over and over
    before: list[str] = []
    within: list[str] = []
    stores: list[str] = []  # last, as an output may be the next turn's input
    carried: dict[tuple[int, int], _Value] = {}  # by the input, and the place in it
    written: dict[tuple[int, int], _Value] = {}
    for k in range(function.n_instructions()):
        operation, given = function.instruction_id(k), function.instruction_input(k)
        slot, *place = function.instruction_output(k)
        if operation == ca.OP_CONST:
            values[slot] = _Value(_literal(function.instruction_constant(k)))
            continue
        if operation == ca.OP_OUTPUT:
            value, at = values[given[0]], f"at[{inputs + slot}]"
            written[slot, place[0]] = value
            if value.is_wide:
                stores.append(f"SCATTER({at}, {place[0]}, {value.name});")
            else:
                stores.append(f"STORE({at}, {place[0]}, {value.name});")
            continue
        if operation == ca.OP_INPUT:
            is_wide, moves = given[0] in abreast.varying, given[0] not in abreast.steady
            text = ("GATHER(at[{}], {})" if is_wide else "at[{}][0][{}]").format(*given)
            if given[0] < abreast.carried:
                fresh = _Value(f"a{k}", is_wide, moves=True)
                values[slot] = carried.setdefault((given[0], given[1]), fresh)
                before.append(f"{fresh.declared} = {text};")
                continue
        elif operation in _OPERATIONS:
            operands = [values[each] for each in given]
            is_wide, moves = any(v.is_wide for v in operands), any(v.moves for v in operands)
            names = [each.wide if is_wide else each.name for each in operands]
            text = _OPERATIONS[operation][is_wide].format(*names)
        else:
            return None
        values[slot] = _Value(f"a{k}", is_wide, moves)
        (within if moves else before).append(f"{values[slot].declared} = {text};")
    for key, old in carried.items():  # through a copy, as one may be the old value of another
        new = written[key].wide if old.is_wide else written[key].name
        within.append(f"{old.declared}_next = {new};")
        stores.append(f"{old.name} = {old.name}_next;")

    arrays = [f"in[{i}]" for i in range(inputs)] + [f"out[{i}]" for i in range(function.n_out())]
    moving = [i for i in range(len(arrays)) if i not in abreast.steady]
    store, width = ("SCATTER(p, i, SPLAT(x))", "WIDTH") if abreast.varying else ("p[0][i] = x", 1)
    return "\n".join(
        [
            f"#define STORE(p, i, x) {store}",
            f"EXPORT({function.name()}) {{",
            f"for (long long first = 0; first < plan[0]; first += {width}) {{",
            f"double* at[{len(arrays)}][WIDTH];",
            *(f"aim(at[{i}], {array}, plan, {i}, first);" for i, array in enumerate(arrays)),
            *before,
            "for (long long turn = plan[1]; turn; --turn) {",
            *within,
            *stores,
            *(f"step_on(at[{i}], plan, {i});" for i in moving),
            "}}\nreturn 0;\n}\n#undef STORE",
        ]
    )


def _literal(number: float) -> str:
    if math.isfinite(number):
        return f"({number.hex()})"
    return "((double) NAN)" if math.isnan(number) else f"({'-' * (number < 0)}(double) INFINITY)"
