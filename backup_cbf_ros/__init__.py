"""A backup-CBF safety filter. The library imports no ROS."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from backup_cbf_ros import released  # noqa: F401 (it installs the old import paths)

if TYPE_CHECKING:
    from backup_cbf_ros.config.config import Config as Config
    from backup_cbf_ros.config.loading import load_config as load_config
    from backup_cbf_ros.core.errors import ConfigError as ConfigError
    from backup_cbf_ros.core.model import Backup as Backup
    from backup_cbf_ros.core.model import Model as Model
    from backup_cbf_ros.core.result import FilterResult as FilterResult
    from backup_cbf_ros.core.result import Mode as Mode
    from backup_cbf_ros.design.lqr import lqr_backup as lqr_backup
    from backup_cbf_ros.obstacles.footprint import Footprint as Footprint
    from backup_cbf_ros.obstacles.points import Body as Body
    from backup_cbf_ros.perception.readings import Cloud as Cloud
    from backup_cbf_ros.perception.readings import Polygon as Polygon
    from backup_cbf_ros.perception.readings import Range as Range
    from backup_cbf_ros.perception.readings import Scan as Scan
    from backup_cbf_ros.perception.surroundings import Surroundings as Surroundings
    from backup_cbf_ros.safety_filter import SafetyFilter as SafetyFilter
    from backup_cbf_ros.surroundings import build_surroundings as build_surroundings

_HOMES = {
    "Backup": "core.model",
    "Body": "obstacles.points",
    "Cloud": "perception.readings",
    "Config": "config.config",
    "ConfigError": "core.errors",
    "FilterResult": "core.result",
    "Footprint": "obstacles.footprint",
    "Mode": "core.result",
    "Model": "core.model",
    "Polygon": "perception.readings",
    "Range": "perception.readings",
    "SafetyFilter": "safety_filter",
    "Scan": "perception.readings",
    "Surroundings": "perception.surroundings",
    "build_surroundings": "surroundings",
    "load_config": "config.loading",
    "lqr_backup": "design.lqr",
}
if not TYPE_CHECKING:  # type checkers go by the imports above
    __all__ = list(_HOMES)
__path__ = extend_path(__path__, __name__)  # A checkout finds the built msg/ in the install.


def __getattr__(name: str) -> Any:
    # On first use, so that a node which only reads backup_cbf_ros.msg does not need CasADi.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
