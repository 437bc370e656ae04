"""Find where a vector field jumps: each comparison and `sign` that depends on the state."""

from dataclasses import dataclass

import casadi as ca

from backup_cbf_ros.core.errors import ConfigError

MOST_SURFACES = 32
_SWITCHING = (ca.OP_LT, ca.OP_LE, ca.OP_SIGN)
_LEAVES = (ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, ca.OP_PARAMETER)


@dataclass(frozen=True)
class Switches:
    """A field `(x, context) -> dx/dt`, taken apart at its jumps."""

    surfaces: ca.Function  # (x, context) -> s; the field jumps where an s_i is 0
    modes: ca.Function  # (x, context) -> the value of each comparison and sign
    frozen: ca.Function  # (x, context, modes) -> dx/dt, with no jump left
    groups: list[list[int]]  # for each surface, the modes that change on it


def may_jump(function: ca.Function) -> bool:
    """Whether `function` holds any comparison or `sign`."""
    return any(function.instruction_id(k) in _SWITCHING for k in range(function.n_instructions()))


def find_switches(field: ca.Function) -> Switches | None:
    """The switches of `field`, or None if it has none."""
    if not may_jump(field):
        return None
    x, context = field.sx_in()
    rate = field(x, context)
    graph = ca.Function("graph", [x, context], [rate])
    nodes = [
        node
        for k, node in enumerate(ca.vertsplit(graph.instructions_sx()))
        if graph.instruction_id(k) not in _LEAVES
    ]
    switching = [node for node in nodes if node.op() in _SWITCHING and ca.depends_on(node, x)]
    if not switching:
        return None

    groups: dict[frozenset[int], list[int]] = {}  # v > 0, v < 0 and sign(v) share one surface
    surfaces = []
    for i, node in enumerate(switching):
        left, right = node.dep(0), node.dep(1) if node.n_dep() == 2 else ca.SX(0)
        key = frozenset((left.element_hash(), right.element_hash()))
        if key not in groups:
            surfaces.append(left - right)
        groups.setdefault(key, []).append(i)
    if len(surfaces) > MOST_SURFACES:
        raise ConfigError(
            f"the backup loop switches on {len(surfaces)} conditions, and the limit is "
            f"{MOST_SURFACES}: write saturations with clip, min and max in place of where"
        )

    modes = ca.SX.sym("modes", len(switching))
    replaced = {node.element_hash(): modes[i] for i, node in enumerate(switching)}
    frozen = _rebuild(rate, nodes, replaced)
    return Switches(
        surfaces=ca.Function("surfaces", [x, context], [ca.vertcat(*surfaces)]),
        modes=ca.Function("modes", [x, context], [ca.vertcat(*switching)]),
        frozen=ca.Function("frozen", [x, context, modes], [frozen]),
        groups=list(groups.values()),
    )


def _rebuild(value: ca.SX, nodes: list[ca.SX], replaced: dict[int, ca.SX]) -> ca.SX:
    """`value` with some nodes replaced. `nodes` lists every operation after its operands."""
    for node in nodes:
        operands = [node.dep(i) for i in range(node.n_dep())]
        if node.element_hash() in replaced or not any(
            operand.element_hash() in replaced for operand in operands
        ):
            continue
        operands = [replaced.get(operand.element_hash(), operand) for operand in operands]
        build = ca.SX.unary if len(operands) == 1 else ca.SX.binary
        replaced[node.element_hash()] = build(node.op(), *operands)
    return ca.vertcat(*(replaced.get(row.element_hash(), row) for row in ca.vertsplit(value)))
