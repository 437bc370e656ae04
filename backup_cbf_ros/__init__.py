"""A backup-CBF safety filter. The library imports no ROS."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from backup_cbf_ros import released  # noqa: F401 (it installs the old import paths)

if TYPE_CHECKING:
    from backup_cbf_ros.core.errors import ConfigError
    from backup_cbf_ros.core.model import Backup, Model
    from backup_cbf_ros.core.result import FilterResult, Mode
    from backup_cbf_ros.safety_filter import SafetyFilter

__all__ = ["Backup", "ConfigError", "FilterResult", "Mode", "Model", "SafetyFilter"]
__path__ = extend_path(__path__, __name__)  # A checkout finds the built msg/ in the install.

_HOMES = {
    "Backup": "core.model",
    "ConfigError": "core.errors",
    "FilterResult": "core.result",
    "Mode": "core.result",
    "Model": "core.model",
    "SafetyFilter": "safety_filter",
}


def __getattr__(name: str) -> Any:
    # On first use, so that a node which only reads backup_cbf_ros.msg does not need CasADi.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
