"""What a user or a built-in robot writes down: values only, never a derivative."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.footprint import Footprint

Symbols: TypeAlias = Sequence[Scalar]
Constants: TypeAlias = Mapping[str, Scalar]
Constraints: TypeAlias = Callable[[Symbols, Constants], Mapping[str, Scalar]]
Policy: TypeAlias = Callable[[Symbols, Constants], Symbols]
StateInputMap: TypeAlias = Callable[[Symbols, Symbols, Constants], Symbols]
# On plain numbers: (x, command, h_path on demand, seconds until the next can act, constants).
Temper: TypeAlias = Callable[
    [list[float], list[float], Callable[[], float], float, Mapping[str, float]], list[float]
]
# (x before a step, x after it, command, seconds, c) -> x after it
Hasten: TypeAlias = Callable[[Symbols, Symbols, Symbols, Scalar, Constants], Symbols]


@dataclass(frozen=True)
class Backup:
    """A backup policy, and a set that it reaches within the horizon and never leaves."""

    policy: Policy  # (x, c) -> command; saturated to the limits for you
    terminal_set: Constraints  # (x, c) -> {name: value}; inside where all are >= 0


@dataclass(frozen=True)
class Servo:
    """An inner loop between the command and the input, such as a base that takes a velocity.

    The dynamics are affine in the input but not in the command, so the QP is solved in the input
    and mapped back. Input i must depend on command i alone, and never fall as that rises.
    """

    to_input: StateInputMap  # (x, command, c) -> u
    to_command: StateInputMap  # (x, u, c) -> a command that gives u
    speeds: Sequence[int] = ()  # the commands to scale down so as to slow along the same path
    linear: Sequence[int] = ()  # those of them that are in m/s
    deadband: Sequence[float] = ()  # smaller commands act as zero; empty for none
    temper: Temper | None = None  # cuts back a command for which the model is not the worst case
    hasten: Hasten | None = None  # corrects a held step where the loop may be quicker than that


@dataclass(frozen=True)
class Body:
    """The shape that must stay clear of obstacle points, which arrive at run time."""

    footprint: Footprint
    margin: Callable[[Constants], Scalar]  # m
    pose: tuple[int, int, int] = (0, 1, 2)  # where x, y and yaw are in the state


@dataclass(frozen=True)
class Model:
    """A control-affine system with its safe set and its backup policies.

    Each callable is called once, with lists of CasADi scalars `x` and `u` and a mapping `c` from
    the names in `constants` to symbols. Constants stay symbols, so they can be tuned live.
    """

    states: Sequence[str]
    inputs: Sequence[str]
    dynamics: StateInputMap  # (x, u, c) -> dx/dt
    input_min: Sequence[float]  # limits of the command
    input_max: Sequence[float]
    safe_set: Constraints  # (x, c) -> {name: value}; safe where all are >= 0
    backups: Mapping[str, Backup]  # the first is preferred on a fault
    horizon: float  # s
    steps: int = 100
    constants: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # to sample and plot
    initial_state: Sequence[float] | None = None  # where simulations start
    servo: Servo | None = None
    body: Body | None = None
