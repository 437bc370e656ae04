"""A defect found in a configuration."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum


class Defect(str, Enum):
    """The assumptions of the guarantee that a check can refute."""

    UNDEFINED = "the model is not finite"
    STIFF = "the backup loop is too stiff"
    EMPTY = "no state has a safe backup"
    NOT_INVARIANT = "the terminal set is not invariant"
    LEAVES_SAFE_SET = "the robot leaves the safe set after the horizon"
    SHORT_HORIZON = "the horizon is too short"
    UNEXPLORED_IS_FREE = "the map reads its unexplored area as free"


@dataclass(frozen=True)
class Finding:
    """What went wrong, from which state, and what to change. `str` gives it on one line."""

    defect: Defect
    detail: str
    state: Mapping[str, float]  # the counterexample
    advice: str
    backup: str = ""  # the policy at fault, where there are several

    @property
    def title(self) -> str:
        """The defect, and the policy that has it."""
        return self.defect.value + (f" (backup '{self.backup}')" if self.backup else "")

    def __str__(self) -> str:
        return f"{self.title}: from {describe(self.state)}, {self.detail}. {self.advice}."


def describe(state: Mapping[str, float]) -> str:
    """Such as `Y=0.5 psi=-0.1`."""
    return " ".join(f"{name}={value:.7g}" for name, value in state.items())


def under(push: Mapping[str, float]) -> str:
    """The disturbance of a counterexample, as the end of a sentence."""
    acting = {name: value for name, value in push.items() if value}
    return f" under the disturbance {describe(acting)}" if acting else ""
