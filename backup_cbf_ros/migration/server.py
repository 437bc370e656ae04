"""One Nav2 node's parameters. Each is checked as it is read, so unused ones may hold anything."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from backup_cbf_ros.config.conversion import convert
from backup_cbf_ros.config.document import at_line
from backup_cbf_ros.config.sections import Entry
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.migration.reading import FileSection
from backup_cbf_ros.parameters.declaration import Kind, Parameter
from backup_cbf_ros.parameters.spelling import quote

PLACEHOLDER = re.compile(r"\$[({]|<\w+>|^[A-Z_]+_ENABLED$")
ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)

_NAMESPACE = re.compile(r"/?(<\w*namespace>|\$\((var|env) (\w*namespace|ns)\))/", re.IGNORECASE)
_MOST_NAMES = 64


class Server:
    """A node, which is false if the files have none of that name.

    Its readers give the `default`, or None, for a key that is not set.
    """

    def __init__(self, name: str, sections: Iterable[FileSection], *, exists: bool) -> None:
        self.name, self._exists = name, exists
        self.leaves_namespace_open = False  # a topic that was read had a placeholder for it
        self._entries: dict[str, tuple[Path, Entry]] = {}
        self._repeated: set[str] = set()
        self._read: set[str] = set()
        for each in sections:
            here: dict[str, Entry] = {}
            for entry in each.section.entries:
                if entry.key in here and here[entry.key].raw != entry.raw:
                    self._repeated.add(entry.key)
                here[entry.key] = entry
                self._entries[entry.key] = each.path, entry

    def __bool__(self) -> bool:
        return self._exists

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def cite(self, key: str) -> str:
        """The key's full name, for a comment."""
        return f"{self.name}.{key}"

    def error(self, key: str, predicate: str) -> ConfigError:
        """The error "`key` `predicate`", with its file and line."""
        message = f"{quote(self.cite(key))} {predicate}"
        if key not in self:
            return ConfigError(message)
        path, entry = self._entries[key]
        return ConfigError(at_line(path, entry.line, message))

    def is_placeholder(self, key: str) -> bool:
        """Whether a launch file fills in the value."""
        return key in self and bool(PLACEHOLDER.search(str(self._entries[key][1].raw)))

    def unread(self) -> list[str]:
        """The keys that nothing has asked for."""
        return [key for key in self._entries if key not in self._read]

    def repeats(self) -> list[str]:
        """The keys that were read, and that one section gives two values."""
        return sorted(self._repeated & self._read)

    def number(self, key: str, default: float | None = None) -> Any:
        return self._value(key, Kind.DOUBLE, default)

    def flag(self, key: str, default: bool | None = None) -> Any:
        return self._value(key, Kind.BOOL, default)

    def text(self, key: str, default: str = "") -> str:
        return str(self._value(key, Kind.STRING, default))

    def polygon(self, key: str) -> list[float]:
        """x0, y0, x1, ... from Nav2's string or from a list."""
        return list(self._value(key, Kind.POLYGON, [], 1000))

    def twist(self, key: str) -> tuple[float, float, float] | None:
        """The x, y and yaw of a velocity smoother's list, which has three axes or six."""
        if (axes := self._value(key, Kind.DOUBLE_ARRAY, None)) is None:
            return None
        if len(axes) not in (3, 6):
            raise self.error(key, f"must have 3 or 6 numbers, not {len(axes)}")
        return axes[0], axes[1], axes[-1]

    def names(self, key: str, default: Iterable[str] = ()) -> list[str]:
        """A list of names, or the words of a string, as a costmap's layers have them."""
        if key not in self:
            return list(default)
        is_list = isinstance(self._entries[key][1].raw, list)
        names = self._value(key, Kind.STRING_ARRAY, None) if is_list else self.text(key).split()
        if any(PLACEHOLDER.search(_NAMESPACE.sub("", name)) for name in names):
            raise self._unfilled(key)
        if len(names) > _MOST_NAMES:
            raise self.error(key, f"has {len(names)} names; the limit is {_MOST_NAMES}")
        return list(dict.fromkeys(filter(None, names)))

    def topic(self, key: str, default: str = "") -> str:
        return self.as_topic(key, self.text(key) or default)

    def as_topic(self, key: str, name: str) -> str:
        """A topic that `key` holds. One under a placeholder for the namespace becomes relative."""
        if start := _NAMESPACE.match(name):
            name, self.leaves_namespace_open = name[start.end() :], True
        if name and not ROS_NAME.fullmatch(name):
            if self.is_placeholder(key):
                raise self._unfilled(key)
            raise self.error(key, f"must be a topic's name, not {quote(name)}")
        return name

    def frame(self, key: str, default: str = "") -> str:
        """A tf frame's name."""
        name = self.text(key, default).lstrip("/")
        if not re.fullmatch(r"[\w/.-]*", name, re.ASCII):
            if self.is_placeholder(key):
                raise self._unfilled(key)
            raise self.error(key, f"must be a frame's name, not {quote(name)}")
        return name

    def _value(self, key: str, kind: Kind, default: Any, most: int = _MOST_NAMES) -> Any:
        if key not in self:
            return default
        self._read.add(key)
        declared = Parameter("", kind, None, "", length=(0, most))
        try:
            return convert("", declared, self._entries[key][1].raw)
        except ConfigError as error:
            if self.is_placeholder(key):
                raise self._unfilled(key) from None
            raise self.error(key, str(error).strip()) from None

    def _unfilled(self, key: str) -> ConfigError:
        return self.error(
            key,
            f"is {quote(self._entries[key][1].raw)}, which a launch file fills in: "
            "write the value there, or give it in a further --from file",
        )
