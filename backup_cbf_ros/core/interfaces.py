"""The core's extension points.

The core rolls out, solves, certifies and switches. Everything else is a constraint, which the
certificate enforces, or a proposal, which it judges. So a clever proposal can never cost safety.
Throughout, n is the number of states and m the number of inputs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from backup_cbf_ros.codegen.library import Call, Code, Library
from backup_cbf_ros.core.arrays import Array

if TYPE_CHECKING:
    from backup_cbf_ros.core.certificate import Certificate
    from backup_cbf_ros.core.evaluator import Evaluation
    from backup_cbf_ros.core.inputs import CycleInputs
    from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
    from backup_cbf_ros.core.problem import Problem
    from backup_cbf_ros.core.rollout import Rollout
    from backup_cbf_ros.core.settings import Settings

_Kind = TypeVar("_Kind")


class Cause(NamedTuple):
    """Why a command was changed."""

    name: str  # as in `FilterResult.active`
    place: tuple[float, float] | None = None  # m in the state's frame, for a thing in the way


class Rows(NamedTuple):
    """Rows `normals @ z >= bounds` of the QP, whose unknown z is the scaled change of the input."""

    normals: Array  # (k, m), of unit length
    bounds: Array  # (k,)
    risks: Array  # (k,), 0 for a row that no command within the limits can break
    cause: Callable[[int], Cause]  # of each row


class Margin(NamedTuple):
    """One of the values that the certificate keeps from going negative."""

    name: str
    is_smooth: bool = False  # it falls continuously, so the robot can be made to near it gently
    noise: float = 0.0  # in recovery, a fall this small is put down to measurement


class BoundConstraint(ABC):
    """A constraint, measured along the trajectories of one backup policy.

    Its native calls run in one go with the trajectory's own. The methods read what they left.
    """

    on_rollout: Sequence[Call]
    on_certificate: Sequence[Call]
    margins: Sequence[Margin]

    @abstractmethod
    def heights(self) -> Sequence[float]:
        """After a rollout: h_path, h_terminal, and the least spare of a row at z = 0.

        Each is infinite if this constraint has none, and NaN if the trajectory is not finite.
        """

    @abstractmethod
    def rows(self) -> Rows | None:
        """After a rollout: its rows, or None if no command within the limits can break any."""

    @abstractmethod
    def is_sinking(self) -> bool:
        """After a rollout: whether the backup goes deeper into a violation than the state is."""

    @abstractmethod
    def lower_bounds(self, recovering: bool) -> list[float]:
        """After a certificate: how low each of `margins` gets, between the samples too.

        Args:
            recovering: The state is unsafe already, so the bounds are only compared with those of
                other commands. Leave out any allowance that would count against moving away.
        """

    def blame(self, margin: Margin) -> Cause:
        """The cause to report when `margin`, one of `margins`, refuses a command."""
        return Cause(margin.name)


class Constraint(ABC):
    """Something that one filter keeps its robot clear of. It owns any data that changes."""

    fault: str | None = None  # why the data cannot be trusted; the backup policy runs meanwhile
    is_empty = False  # it forbids nothing for now, so it is skipped

    @abstractmethod
    def program(self) -> Sequence[Code]:
        """The code to compile for it. Names must not clash with those of other constraints."""

    @abstractmethod
    def bind(
        self, library: Library, rollout: "Rollout", certificate: "Certificate"
    ) -> BoundConstraint:
        """Tie the compiled `library` to the `rollout` and the `certificate` of one backup."""

    def configure(self, problem: "Problem") -> None:  # noqa: B027
        """Take on the numbers of `problem`, at the start and after each live change."""

    def begin_cycle(self) -> None:  # noqa: B027
        """Note that the state has moved."""


def find(constraints: Sequence[Constraint], kind: type[_Kind]) -> _Kind | None:
    """The first of the `constraints` that is of this `kind`, if any."""
    return next((each for each in constraints if isinstance(each, kind)), None)


class ConstraintSpec(ABC):
    """How a `Model` asks for a constraint. Filters may share it, so it never changes."""

    @abstractmethod
    def build(self, corners: "DisturbanceCorners", inputs: "CycleInputs") -> Constraint:
        """The constraint of one filter, whose symbols are in `corners` and numbers in `inputs`."""

    @abstractmethod
    def structure(self) -> object:
        """All of it that is compiled in. A live change must leave this equal."""

    def values(self, states: Array, constants: Mapping[str, float]) -> Array:
        """(k,): its least value at each of `states`, (k, n), with these `constants`.

        That is as far as the model knows the data.
        """
        return np.full(len(states), np.inf)


class Proposal(NamedTuple):
    """A candidate command."""

    command: Array  # (m,)
    cost: float  # the squared, weighted change of the input
    causes: Sequence[Cause] = ()


class Proposer(ABC):
    """Suggests what to send in place of a command that is not safe."""

    advice = "the QP has no checked answer"  # the reason that is given when it has no proposal

    def begin_cycle(self, elapsed: float) -> None:  # noqa: B027
        """Look at the cycle's state and command, `elapsed` seconds after the last was sent."""

    def interrupt(self) -> None:  # noqa: B027
        """Forget any plan: a fault, or the end of the commands, has brought the backup policy."""

    def admits(self, evaluation: "Evaluation") -> bool:
        """Whether it would leave the command as it is, under the backup policy of `evaluation`."""
        return evaluation.admits_legacy

    @abstractmethod
    def propose(self, evaluation: "Evaluation") -> Proposal | None:
        """A command that the backup policy of `evaluation` can probably answer for, or None."""

    @abstractmethod
    def way_back(self, evaluation: "Evaluation", command: Array) -> Callable[[float], Array]:
        """What to try if the certificate refuses `command`: from the most cautious at 0 to it at 1.

        If the most cautious fails too, the command of `evaluation`'s backup policy is sent.
        """


class Toolkit(NamedTuple):
    """What a model's proposer is built from, at the start, on a reset and on a live change."""

    problem: "Problem"
    settings: "Settings"
    corners: "DisturbanceCorners"
    inputs: "CycleInputs"
    library: Library
    constraints: Sequence[Constraint]
