"""Other nodes' parameters, which reach the filter under `/**` or from `SetParameter`.

Ignoring a mistake in one of our keys could drop a constraint or a sensor. So a key that could be
one is not foreign: it stays in the configuration, to be refused as unknown.
"""

import difflib
import logging
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

from backup_cbf_ros.config import catalogue
from backup_cbf_ros.config.config import Config
from backup_cbf_ros.config.values import MAX_KEYS
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.declaration import Kind, Values, section
from backup_cbf_ros.parameters.spelling import quote

_LOG = logging.getLogger(__name__)
_LISTED = 12  # keys in a note
# Nav2's and slam_toolbox's, though only a dot away from ours.
_WELL_KNOWN = ("robot_radius", "map_frame")
_MOVEIT = ("robot_description_kinematics.", "robot_description_planning.")
# Any driver has these, so they are ours only beside a group that they could have slipped out of.
_COMMON_WORDS = ("file", "frame", "height", "max", "min", "range", "timeout", "topic", "type")
_VARIABLE = re.compile(r"\b[A-Za-z_]\w*\b(?!\s*\()")


def foreign_keys(shared: Collection[str], written: Collection[str]) -> set[str]:
    """Those of the keys `shared` with other nodes that cannot be ours. `written` is every key."""
    if len(shared) > MAX_KEYS:
        return set()  # which the limit on keys refuses
    groups = {key.partition(".")[0] for key in written}
    # A launch file hands a robot's description to all its nodes, of which only an arm's needs it.
    is_arm = "arm" in groups
    ours = [p for p in catalogue.all_parameters() if is_arm or p.kind is not Kind.DOCUMENT]
    names = ["config", "use_sim_time", *(each.name for each in ours)]
    declared = [name.split(".") for name in names]
    return {
        key
        for key in shared
        if key in _WELL_KNOWN
        or key.startswith(_MOVEIT)
        or not (
            catalogue.belongs_to_ros(key)
            or any(_could_mean(key.split("."), name, groups) for name in declared)
        )
    }


def ignore(foreign: Values, config: Config) -> None:
    """Note the keys that `config` was made without. Refuse one that speaks of its model."""
    model = config.problem.model
    variables = {*model.states, *section(config.values, "definitions")}
    symbols = {*variables, *model.constants}
    for key, value in foreign.items():
        words = set(_VARIABLE.findall(value)) - {"pi"} if isinstance(value, str) else set()
        if key in symbols or (words & variables and words <= symbols):
            raise ConfigError(
                f"unknown key {quote(key)}: it uses the model's names, so check its indent", key
            )
    if foreign:
        listed = ", ".join(map(quote, sorted(foreign)[:_LISTED]))
        more = f" and {len(foreign) - _LISTED} more" if len(foreign) > _LISTED else ""
        _LOG.warning("ignored as other nodes' parameters: %s%s", listed, more)


@contextmanager
def notes_to(show: Callable[[str], object]) -> Iterator[None]:
    """Hand the notes on ignored keys to `show`, in place of Python's standard error."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            show(record.getMessage())

    _LOG.addHandler(handler := Forward())
    try:
        yield
    finally:
        _LOG.removeHandler(handler)


def _could_mean(key: Sequence[str], name: Sequence[str], groups: Collection[str]) -> bool:
    """Whether a key could be a mistake for a declared name. Both are split at their dots."""
    in_our_group = key[0] == name[0]
    misspelt = len(key) == len(name) and all(map(_is_slip, key, name))
    joined_wrongly = _is_slip("_".join(key), "_".join(name))
    indented = 1 < len(name) < len(key) and _fits(key[-len(name) :], name)
    outdented = (
        len(key) < len(name)
        and _fits(key, name[-len(key) :])
        and (key[-1] not in _COMMON_WORDS or name[0] in groups)
    )
    return in_our_group or misspelt or joined_wrongly or indented or outdented


def _fits(key: Sequence[str], name: Sequence[str]) -> bool:
    """Equal, apart from the user's own words in place of `<...>`, which alone prove nothing."""
    fixed = [a.casefold() == b for a, b in zip(key, name, strict=True) if not b.startswith("<")]
    return bool(fixed) and all(fixed)


def _is_slip(word: str, ours: str) -> bool:
    """Whether a letter is wrong or swapped, or at most two are missing or extra."""
    if ours.startswith("<"):
        return True
    word = word.casefold()
    if abs(len(word) - len(ours)) > 2 or len(set(word) ^ set(ours)) > 2:  # quick to rule out
        return False
    shared = sum(run.size for run in difflib.SequenceMatcher(a=word, b=ours).get_matching_blocks())
    return len(word) + len(ours) - 2 * shared <= 2
