"""How the filter runs a problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Settings:
    """The rate and the `filter.*` keys of a configuration, already checked."""

    rate: float = 50.0  # Hz
    alpha: float = 2.0  # 1/s, the slope of the class-K function
    solver: str = "daqp"
    weights: Sequence[float] = ()  # one for each input; empty for all ones
    certify: bool = True
    delay: float = 0.0  # s, from a state's measurement until the command acts
    disturbance: Mapping[str, float] = field(default_factory=dict)  # bound on each state's rate
    margin: float = 0.0  # safe-set units: the QP lets a constraint fall to this and no further
    slow_only: bool = False  # scale the actuator's speeds down in place of solving the QP
    compile: bool = True  # False runs CasADi's interpreter
    state_error: Mapping[str, float] = field(default_factory=dict)  # bound on each measurement

    @property
    def period(self) -> float:
        """Seconds for which a command is held."""
        return 1.0 / self.rate
