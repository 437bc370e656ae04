"""What a user or a built-in robot writes down: values only, never a derivative."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.interfaces import ConstraintSpec, Proposer, Toolkit

Symbols: TypeAlias = Sequence[Scalar]
Constants: TypeAlias = Mapping[str, Scalar]
Constraints: TypeAlias = Callable[[Symbols, Constants], Mapping[str, Scalar]]
Policy: TypeAlias = Callable[[Symbols, Constants], Symbols]
StateInputMap: TypeAlias = Callable[[Symbols, Symbols, Constants], Symbols]
Admit: TypeAlias = Callable[
    [list[float], list[float], Callable[[], float], float, Mapping[str, float]], list[float]
]
Flow: TypeAlias = Callable[[Symbols, Scalar, Constants], Symbols]
WorstStep: TypeAlias = Callable[[Symbols, Symbols, Symbols, Scalar, Constants], Symbols]


@dataclass(frozen=True)
class Backup:
    """A backup policy, and a set that it reaches within the horizon and never leaves.

    Attributes:
        policy: `(x, c) -> command`. It is saturated to the limits for you.
        terminal_set: `(x, c) -> {name: value}`; inside where all values are at least 0.
        is_last_resort: It runs when no other policy is safe, and never answers for a command.
        flow: `(x, seconds, c) -> x`, where the policy's motion is known in closed form. Then
            nothing is integrated, and only kernels are compiled. The actuator's `worst_step` must
            be exact, and `constraints` must measure the whole way, as there are no samples.
    """

    policy: Policy
    terminal_set: Constraints
    is_last_resort: bool = False
    flow: Flow | None = None


@dataclass(frozen=True)
class Actuator:
    """What lies between the command and the input u, such as a velocity loop.

    The dynamics are affine in the input but not in the command, so the QP is solved in the input
    and mapped back. Input i must depend on command i alone, and never fall as that rises.

    Attributes:
        to_input: `(x, command, c) -> u`.
        to_command: `(x, u, c) ->` a command that gives u.
        speeds: The indices of the commands to scale down so as to slow along the same path.
        linear: Those of them that are in m/s.
        deadband: For each command, the size below which it acts as zero; empty for none.
        admit: `(x, command, h_path, seconds, c) -> command`, on plain numbers. It cuts back a
            command for which the model is not the worst case. `h_path()` gives the present room,
            and the next command can act in `seconds`.
        worst_step: `(x before, x after, command, seconds, c) -> x after`. It corrects a step with
            the command held, where the real loop may be quicker than `to_input` says.
        is_exact: False if it only bounds the real loop. Finer steps then gain nothing, and in
            recovery the outcomes of two commands cannot be compared at speed.
    """

    to_input: StateInputMap
    to_command: StateInputMap
    speeds: Sequence[int] = ()
    linear: Sequence[int] = ()
    deadband: Sequence[float] = ()
    admit: Admit | None = None
    worst_step: WorstStep = lambda before, after, command, seconds, c: after
    is_exact: bool = False


DIRECT = Actuator(lambda x, command, c: command, lambda x, u, c: u, is_exact=True)


@dataclass(frozen=True)
class Model:
    """A control-affine system with its safe set and its backup policies.

    Each callable is called once, with lists of CasADi scalars `x` and `u` and a mapping `c` from
    the names in `constants` to symbols. Constants stay symbols, so they can be tuned live.

    Attributes:
        states: The names of the n states.
        inputs: The names of the m commands.
        dynamics: `(x, u, c) -> dx/dt`, affine in u.
        input_min: The lower limit of each command.
        input_max: The upper limit of each command.
        safe_set: `(x, c) -> {name: value}`; safe where all values are at least 0.
        backups: The backup policies by name. The first is preferred on a fault.
        horizon: Seconds for which a backup policy is rolled out.
        steps: Integration steps over the horizon.
        constants: Numbers by name.
        ranges: For some states, the (lowest, highest) value to sample and plot.
        initial_state: Where simulations start.
        servo: The actuator, where the command is not the input itself.
        body: An `obstacles.points.Body`: the shape to keep clear of `set_obstacles`' points.
        constraints: Further constraints whose data may change at run time.
        proposer: Builds what suggests a command in place of an unsafe one; by default the QP.
        is_delayed: False if the state is a setpoint that was sent, so that nothing is in flight.
    """

    states: Sequence[str]
    inputs: Sequence[str]
    dynamics: StateInputMap
    input_min: Sequence[float]
    input_max: Sequence[float]
    safe_set: Constraints
    backups: Mapping[str, Backup]
    horizon: float
    steps: int = 100
    constants: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    initial_state: Sequence[float] | None = None
    servo: Actuator | None = None
    body: Any = None
    constraints: Sequence[ConstraintSpec] = ()
    proposer: Callable[[Toolkit], Proposer] | None = None
    is_delayed: bool = True
