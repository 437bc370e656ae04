"""The import paths of earlier releases, which keep working. New code never uses them."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]

# An old module, and the modules in which its names now are.
MOVED: dict[str, Sequence[str]] = {
    "config.surroundings": ["surroundings"],
    "config.parameters": [],
    "config.parameters.declaration": ["parameters.declaration"],
    "config.parameters.sensing": ["parameters.sensing"],
    "models": [],
    "models.lqr": ["design.lqr"],
    "config.safety_filter": ["safety_filter"],
    "core.barrier": ["released.classes", "safety_filter"],
    "core.cache": ["codegen.cache"],
    "core.filter": ["released.classes"],
    "core.footprint": ["obstacles.footprint", "core.problem"],
    "core.integrate": ["core.numerics.integrate"],
    "core.native": ["codegen.library"],
    "core.switches": ["core.numerics.switches"],
    "core.tube": ["core.numerics.tube"],
    "models.servo": ["robots.ground.velocity_loop"],
    "sensing": [],
}
for _name in ("ackermann", "base", "diff_drive", "holonomic", "turning"):
    MOVED[f"models.{_name}"] = [f"robots.ground.{_name}"]
for _name in (
    "clouds", "envelope", "fan", "frames", "hull", "keep_out", "layout", "memory", "messages",
    "plane", "poses", "readings", "scans", "sensor", "settings", "surroundings", "unseen", "view",
):  # fmt: skip
    MOVED[f"sensing.{_name}"] = [f"perception.{_name}"]


def found_in(*homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which looks a name up in the modules `homes` of this package."""

    def look_up(name: str) -> Any:
        for home in () if name.startswith("__") else homes:
            if hasattr(module := import_module(f"{_PACKAGE}.{home}"), name):
                return getattr(module, name)
        raise AttributeError(name)

    return look_up


class _OldModules:
    """Makes each module of `MOVED` when it is imported."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        is_moved = package == _PACKAGE and old in MOVED
        return ModuleSpec(name, self, is_package=True) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = found_in(*MOVED[module.__name__.partition(".")[2]])


sys.meta_path.insert(0, _OldModules())
