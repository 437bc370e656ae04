"""From dynamics, limits and a safe set to a backup that passes `check`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.analysis import Defect, check
from backup_cbf_ros.codegen.progress import working
from backup_cbf_ros.config import Config, config_from_values
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.design.linear import working_box
from backup_cbf_ros.design.motions import motions
from backup_cbf_ros.design.plant import DesignError, Plant
from backup_cbf_ros.design.regulator import regulators
from backup_cbf_ros.design.steady import Steady
from backup_cbf_ros.design.terminal import find_terminal
from backup_cbf_ros.design.trials import Trial, ranked
from backup_cbf_ros.design.wording import backup_keys
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.safety_filter import SafetyFilter

_MOST_TERMINALS, _MOST_CHECKED = 12, 2  # regulators, for each steady motion
_MOST_REVISIONS = 5  # of the horizon and the steps
_ADVICE = (
    "If you know a state that a constant command holds safely, give it with --at NAME=VALUE. "
    "Otherwise write the backup by hand, as docs/own-system.md shows"
)


@dataclass(frozen=True)
class Design:
    """An `aim` in words, its `steady` motion, the `keys` under `backup`, and their filter."""

    aim: str
    steady: Steady
    keys: Values
    safety: SafetyFilter


def is_designed(key: str) -> bool:
    """Whether a design replaces this key."""
    return key.startswith("backup.") and not key.startswith("backup.policies")


def design_backup(blank: Config, others: Values, pinned: Mapping[int, float]) -> Design:
    """The first of the steady motions for which a backup passes. Raises `DesignError`.

    Args:
        blank: The system, with any policy and a terminal set that holds every state.
        others: The keys of further backup policies, which stay as they are.
        pinned: Values at which the backup must hold some states, by their indices.
    """
    given = {key: value for key, value in blank.given.items() if not is_designed(key)}
    plant = Plant(blank.problem, blank.settings)
    refusals: dict[str, str] = {}  # each reason, with the first aim that it defeated
    with np.errstate(all="ignore"):
        for aim, find in motions(plant, pinned):
            try:
                return _first_that_passes(plant, aim, find(), {**given, **others})
            except DesignError as error:
                refusals.setdefault(str(error), aim)
    reasons = "".join(f"\n  to {aim}: {reason}." for reason, aim in refusals.items())
    raise DesignError(f"found no backup. It tried{reasons}\n{_ADVICE}.")


def _first_that_passes(plant: Plant, aim: str, steady: Steady, given: Values) -> Design:
    refusals: list[DesignError] = []
    for count, (trial, keys) in enumerate(_drafts(plant, steady, given, refusals), 1):
        try:
            return Design(aim, steady, *_checked(trial, keys, given))
        except DesignError as error:
            refusals.insert(count - 1, error)
        if count == _MOST_CHECKED:
            break
    raise refusals[0] if refusals else DesignError("no feedback got there safely in simulation")


def _drafts(
    plant: Plant, steady: Steady, given: Values, refusals: list[DesignError]
) -> Iterator[tuple[Trial, dict[str, str]]]:
    candidates = regulators(plant, steady)
    box = working_box(plant, steady)
    for trial in ranked(plant, candidates, box)[:_MOST_TERMINALS]:
        try:
            with working("fitting a terminal set"):
                terminal = find_terminal(plant, trial.regulator, box)
        except DesignError as error:
            refusals.append(error)
        else:
            yield trial, backup_keys(given, plant.problem, trial.regulator, terminal)


def _checked(trial: Trial, expressions: Values, given: Values) -> tuple[Values, SafetyFilter]:
    """What is checked is the text as it will be written, with its numbers rounded."""
    horizon, fineness = trial.horizon, 1
    for _ in range(_MOST_REVISIONS):
        horizon = float(f"{1.05 * horizon:.2g}")
        keys = {**expressions, "backup.horizon": horizon}
        keys["backup.steps"] = fineness * trial.steps(horizon)
        try:
            safety = SafetyFilter(config_from_values({**given, **keys}))
        except ConfigError as error:
            raise DesignError(f"the backup is too large, as {error}") from None
        findings = check(safety)
        if not findings:
            return keys, safety
        defects = {finding.defect for finding in findings}
        if not defects <= {Defect.SHORT_HORIZON, Defect.STIFF}:
            break
        horizon *= 2 if Defect.SHORT_HORIZON in defects else 1
        fineness *= 2 if Defect.STIFF in defects else 1
    raise DesignError(f"the best draft fails the check, as {str(findings[0]).rstrip('.')}")
