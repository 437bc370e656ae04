"""One state from messages that each name some of its joints, as a rail's and an arm's do."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from backup_cbf_ros.parameters.spelling import quote, suggest
from backup_cbf_ros.runtime.fields import (
    BadMessageError,
    OtherJointsError,
    joint_of,
    names_field,
    reader,
)


class _Part(NamedTuple):
    values: dict[str, float]  # by path
    arrived_at: float  # s
    age: float  # s, at its arrival


class JointMerger:
    """Gives a state once each of `paths` has come anew, so that its parts are close in time."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths, self._joints = paths, [joint_of(path) for path in paths]
        self._reader_for = lru_cache(maxsize=16)(self._new_reader)
        self._parts: dict[tuple[str, ...], _Part] = {}  # since the last state, oldest first
        self._heard: set[str] = set()

    @staticmethod
    def suits(paths: Sequence[str]) -> bool:
        """Whether each of `paths` names a joint."""
        return bool(paths) and all(map(joint_of, paths))

    def add(
        self, message: Any, now: float, age: float, timeout: float
    ) -> tuple[list[float], float]:
        """The state and the age of its oldest part, for a `message` that is `age` s old at `now`.

        Raises:
            OtherJointsError: While a part is still to come. One counts for `timeout` seconds.
            BadMessageError: If the message is bad, or if some joint has never been named.
        """
        names = list(getattr(message, names_field(message)))
        paths, read = self._reader_for(frozenset(names))
        numbers = read(message)
        self._heard.update(paths)
        if len(paths) == len(self._paths):
            self._parts = {}
            return numbers, age
        self._parts = {
            key: part
            for key, part in self._parts.items()
            if key != paths and 0 <= now - part.arrived_at <= timeout
        }
        self._parts[paths] = _Part(dict(zip(paths, numbers, strict=True)), now, age)
        parts = self._parts.values()
        values = {path: value for part in parts for path, value in part.values.items()}
        if missing := [path for path in self._paths if path not in values]:
            unheard = [path for path in missing if path not in self._heard]
            joint = str(joint_of((unheard or missing)[0]))
            error = BadMessageError if unheard else OtherJointsError
            others = [name for name in names[:50] if name not in self._joints]
            raise error(f"has no joint {quote(joint)}.{suggest(joint, others)}")
        ages = [part.age + now - part.arrived_at for part in parts]
        self._parts = {}
        # A part from the future is on another clock, which an older one must not hide.
        age = min(ages) if min(ages) < -timeout else max(ages)
        return [values[path] for path in self._paths], age

    def _new_reader(
        self, names: frozenset[str]
    ) -> tuple[tuple[str, ...], Callable[[Any], list[float]]]:
        """With none of the joints, it is the whole reader, which raises."""
        named = zip(self._paths, self._joints, strict=True)
        paths = tuple([path for path, joint in named if joint in names] or self._paths)
        return paths, reader(paths)
