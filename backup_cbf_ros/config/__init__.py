"""From a ROS 2 parameter file to a checked problem."""

from backup_cbf_ros.config.config import Config, config_from_values
from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.released import found_in

__getattr__ = found_in("safety_filter")
__all__ = ["Config", "config_from_values", "load_config"]
