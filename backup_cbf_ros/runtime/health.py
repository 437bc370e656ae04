"""What an operator is told, and how seldom."""

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

REPEAT_AFTER = 10.0  # s for which a problem must be gone before it is news again
_MOST_REMEMBERED = 64


class Level(IntEnum):
    """The levels of REP 107."""

    OK = 0
    WARN = 1  # the filter is intervening
    ERROR = 2  # a fault, or an unsafe state


class Notice(NamedTuple):
    """Something for the log and the diagnostics, with the level that it raises them to."""

    level: Level
    text: str
    gist: str = ""  # what makes it news, if less than all of the text


class News:
    """Picks out what is worth a line in the log. Texts that differ in numbers alone are one."""

    def __init__(self) -> None:
        self._seen_at: dict[str, float] = {}

    def among(self, notices: Iterable[Notice], now: float) -> list[Notice]:
        """Those of the present `notices` that have not been seen lately."""
        seen_at = {key: at for key, at in self._seen_at.items() if now - at < REPEAT_AFTER}
        fresh = []
        for notice in notices:
            key = re.sub(r"(?<![\w/])-?\d[\d.e+-]*", "#", notice.gist or notice.text)
            if key not in seen_at:
                if len(seen_at) >= _MOST_REMEMBERED:
                    continue
                fresh.append(notice)
            seen_at[key] = now
        self._seen_at = seen_at
        return fresh
