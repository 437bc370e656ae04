"""Wording shared by error messages."""

import difflib
from collections.abc import Iterable

from backup_cbf_ros.core.errors import ConfigError

_LONGEST = 80  # characters of a user's text that a message repeats


def refusal(key: str, predicate: str) -> ConfigError:
    """The error "`key` `predicate`", which leads to that key's line."""
    return ConfigError(f"{key} {predicate}", key)


def error_in(key: str, problem: object) -> ConfigError:
    """The error "`key`: `problem`", likewise."""
    return ConfigError(f"{key}: {problem}", key)


def quote(value: object) -> str:
    """A user's value, shortened, with anything invisible made visible."""
    if isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def nearest(word: str, options: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The option that `word` most likely stands for, if any is close."""
    by_folded = {option.casefold(): option for option in sorted(options)}
    close = difflib.get_close_matches(word[: 2 * _LONGEST].casefold(), by_folded, 1, cutoff)
    return by_folded[close[0]] if close else None


def suggest(word: str, options: Iterable[str]) -> str:
    """A sentence to append: the nearest right spelling, or else all of a few options."""
    known = sorted(options)
    if best := nearest(word, known):
        return f" Did you mean '{best}'?"
    return f" Choose from: {', '.join(known)}." if 0 < len(known) <= 20 else ""
