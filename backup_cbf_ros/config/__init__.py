"""From a ROS 2 parameter file to a checked problem."""

from typing import Any

import backup_cbf_ros
from backup_cbf_ros.config.config import Config, config_from_values
from backup_cbf_ros.config.loading import load_config

__all__ = ["Config", "SafetyFilter", "config_from_values", "load_config"]


def __getattr__(name: str) -> Any:
    if name != "SafetyFilter":  # which the release had here, and which imports this package
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return backup_cbf_ros.SafetyFilter
