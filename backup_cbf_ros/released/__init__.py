"""The import paths of earlier releases, which keep working. New code never uses them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from backup_cbf_ros.released.paths import MOVED, RENAMED

_PACKAGE = __name__.partition(".")[0]


class _OldModule:
    """Loads the file of that name, if there still is one, and adds the names that have left it."""

    def __init__(self, old: str, present: Any) -> None:
        self._old, self._present = old, present

    def __getattr__(self, name: str) -> Any:
        return getattr(self._present, name)  # such as `get_source`, for tracebacks

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._present:
            self._present.exec_module(module)

        def look_up(name: str) -> Any:  # on first use, as a new home may import this module
            if name == "__all__":
                return [each for each in {*vars(module), *self._names()} if each[0] != "_"]
            if name.startswith("__") or name not in (names := self._names()):
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return names[name]

        vars(module)["__getattr__"] = look_up

    def _names(self) -> dict[str, Any]:
        names: dict[str, Any] = {}
        for home in reversed(MOVED[self._old].split()):
            names |= vars(import_module(f"{_PACKAGE}.{home}"))
        return names | {old: names[new] for old, new in RENAMED.get(self._old, {}).items()}


class _Finder:
    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != _PACKAGE or old not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if not (spec and spec.loader):
            spec = ModuleSpec(name, None, is_package=True)
        spec.loader = _OldModule(old, spec.loader)  # type: ignore[assignment]
        return spec


sys.meta_path.insert(0, _Finder())
