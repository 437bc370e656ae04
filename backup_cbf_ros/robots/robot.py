"""What a family of robots fills in. The rest of the package knows a robot only by this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.cycle import CoreFilter
from backup_cbf_ros.core.inspection import Inspection
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import FilterResult
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.parameters.declaration import Parameter, Values
from backup_cbf_ros.perception.surroundings import Surroundings
from backup_cbf_ros.robots.drawing import Figure
from backup_cbf_ros.robots.drift import DriftCheck
from backup_cbf_ros.robots.history import Entry, History
from backup_cbf_ros.robots.messages import Messages
from backup_cbf_ros.robots.standstill import Standstill


class StateCheck(Protocol):
    """Follows the measured states, and replaces what it finds to be false."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each part of the state that is not believed."""

    def believed(self, state: Vector | None, age: float, now: float) -> Vector | None:
        """The `state`, (n,), to use at `now`, measured `age` seconds before. It may be anything."""

    def retune(self, problem: Problem) -> None:
        """Take on the present numbers of `problem`."""

    def reset(self) -> None:
        """Forget all states so far."""


class Observer(Protocol):
    """Supplies the model's last states, which are not measured, such as a ramped setpoint."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each doubt that it has."""

    def observed(
        self, state: Vector | None, command: Vector | None, age: float, now: float
    ) -> Vector | None:
        """All n states at `now`, from a `state` measured `age` seconds before, and the `command`.

        Either may be anything. A `state` that is not sound is given back, for the core to report.
        """

    def assumed(self, states: Array) -> Array:
        """(k, n): the measured `states`, completed as if there were no past."""

    def reset(self) -> None:
        """Forget all cycles so far."""


class Estimator(Protocol):
    """Follows the measured states, and finds some of the model's constants from them."""

    @property
    def constants(self) -> Mapping[str, float]:
        """The present estimates, which are finite, by their names in the model."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each estimate that the model cannot take on in full."""

    def follow(self, state: Vector | None, measured_at: float) -> bool:
        """Whether `state`, which may be anything, from `measured_at` s has changed `constants`."""

    def retune(self, problem: Problem) -> None:
        """Take on the declared numbers of `problem`."""

    def reset(self) -> None:
        """Forget all states so far, and return to the declared constants."""


class Port:
    """Between the commands that a robot takes and the model's. This one changes nothing."""

    may_hurry = True  # whether a cycle may run before its period is over
    fault = ""  # why the backup policy must run in this cycle

    def retune(self, values: Values) -> None:
        """Take on the present `values`."""

    def inward(self, command: Vector | None) -> Vector | None:
        """The model's command for the legacy `command`, which may be anything. Once in a cycle."""
        return command

    def outward(self, result: FilterResult) -> None:
        """Put `result` in the robot's terms. An empty command means that none can be sent."""

    def relayed(self, command: Sequence[float]) -> list[float]:
        """What the robot takes for the legacy `command`, with nothing guarded."""
        return list(command)

    def received(self, command: Vector | None) -> Vector | None:
        """The model's command, if the robot gets `command` in place of the last result."""
        return command


class ModelCheck(Protocol):
    """Compares what the robot did with what its model allowed, and may worsen the model."""

    history: History

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each key that the robot has proved wrong."""

    def follow(self, entry: Entry) -> bool:
        """Add a cycle's `entry` to the `history`, and say whether `cautious` has changed."""

    def cautious(
        self, values: Values, problem: Problem, settings: Settings
    ) -> tuple[Problem, Settings]:
        """What to filter with, where `problem` and `settings` are declared by these `values`."""

    def retune(self, values: Values, problem: Problem, settings: Settings) -> None:
        """Take `problem` and `settings`, from these `values`, for the declared numbers."""

    def reset(self) -> None:
        """Forget all cycles, and all that was measured."""


class Translator(Protocol):
    """Between the model's values and a message that carries a stand-in for one of them."""

    def state_from_odometry(self, odometry: Sequence[float], measured_at: float) -> list[float]:
        """The state, (n,), from the fields of `odometry`, taken at `measured_at` seconds."""

    def command_from_twist(self, twist: Sequence[float]) -> list[float]:
        """The command, (m,), from the fields of `twist`."""

    def sent(self, command: Sequence[float], now: float, as_twist: bool) -> Sequence[float]:
        """Note that `command` leaves at `now`. Gives its fields, translated if `as_twist`."""


def _planar_pose(model: Model, fields: Sequence[float]) -> list[float]:
    return [fields[i] for i in model.body.pose]


@dataclass(frozen=True)
class Robot:
    """A value of `system.model`. Only `build` is needed.

    Attributes:
        build: Makes the model from all the checked values, or raises `ConfigError` with the key
            at fault. It runs again on each live change, so a live parameter must reach the model
            only through its constants, its limits or the data of its constraints.
            `backup.horizon` and `backup.steps`, where given, replace the model's own afterwards.
        parameters: The keys that are valid with this robot only. Robots may share them.
        defaults: Other defaults for common keys, such as `{"filter.alpha": 4.0}`.
        family: The heading of its table in docs/parameters.md.
        messages: Gives the model's usual message types and fields; by default plain arrays.
        translator: Makes a `Translator` for a `SafetyFilter`, where `messages` has stand-ins.
        state_check: Makes a `StateCheck`; by default each finite state is believed.
        measured: Gives the model's first states, which the user supplies; by default all.
        observer: Makes an `Observer` of the others, from the filter's core.
        model_check: Makes a `ModelCheck`, or None; by default one that only warns.
        standstill: Makes the rule for idling. By default the node never falls silent, and a late
            command is a fault. With `Standstill` it lets go of a robot that has come to rest.
        surroundings: Makes its `Surroundings`, if it has sensors and is not a planar `body`.
        pose: Gives the pose for those, from the model and the fields of a state's message.
        draw: Gives the figures of a `SafetyFilter`'s last cycle, for RViz and for plots.
        estimator: Makes an `Estimator`; by default each constant stays as it is declared.
        port: Makes a `Port` from the observer, where the commands are not the model's own.
        port_keys: The keys that make the port change commands. A simulation leaves them unset.
        rebuild: Replaces `build` on a live change, given the running model: for one that is slow.
        notes: Gives a sentence for each thing that the model guards less than a user may think.
        units: Gives the unit of each state, input and constraint that it knows, by their names.
        clearances: Gives `ConstraintSpec.values` at some states, by what is measured. They are in
            metres, unless `units` says otherwise.
    """

    build: Callable[[Values], Model]
    parameters: Sequence[Parameter] = ()
    defaults: Values = field(default_factory=dict)
    family: str = "Other robots"
    messages: Callable[[Model], Messages] = lambda model: Messages()
    translator: Callable[[Any], Translator] | None = None
    state_check: Callable[[Problem], StateCheck] | None = None
    model_check: Callable[[Values, Problem, Settings], ModelCheck | None] = DriftCheck
    standstill: Callable[[Problem], Standstill] = partial(Standstill, may_idle=False)
    measured: Callable[[Model], Sequence[str]] = lambda model: model.states
    observer: Callable[[CoreFilter], Observer] | None = None
    draw: Callable[[Inspection], Iterable[Figure]] | None = None
    surroundings: type[Surroundings] | None = None
    pose: Callable[[Model, Sequence[float]], Sequence[float]] = _planar_pose
    estimator: Callable[[Values], Estimator] | None = None
    port: Callable[[Any], Port] = lambda observer: Port()
    port_keys: Sequence[str] = ()
    rebuild: Callable[[Values, Model], Model] | None = None
    notes: Callable[[Model], Sequence[str]] = lambda model: ()
    units: Callable[[Model], Mapping[str, str]] = lambda model: {}
    clearances: Callable[[Model, Array], Mapping[str, Array]] | None = None

    def senses(self, model: Model) -> bool:
        """Whether sensors can give this `model` obstacles."""
        return bool(model.body or self.surroundings)
