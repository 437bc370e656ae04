"""From a configured filter to its sensors and map."""

from functools import lru_cache

from backup_cbf_ros.config.map_file import load_map
from backup_cbf_ros.parameters.sensing import sensing_settings, uses_obstacles
from backup_cbf_ros.perception.surroundings import Surroundings
from backup_cbf_ros.safety_filter import SafetyFilter


def build_surroundings(safety: SafetyFilter) -> Surroundings | None:
    """What keeps the filter `safety` supplied with obstacles; None with no sensor and no map."""
    values, robot = safety.config.values, safety.config.robot
    if not robot.senses(safety.problem.model) or not uses_obstacles(values):
        return None
    settings_of = lru_cache(maxsize=1)(lambda config: sensing_settings(config.values))
    settings = settings_of(safety.config)
    surroundings = (robot.surroundings or Surroundings)(
        safety, settings, lambda: settings_of(safety.config)
    )
    if settings.map_file:
        surroundings.add_map(load_map(settings.map_file))
    if settings.speed_mask and settings.speed_mask.file:
        surroundings.add_speed_mask(load_map(settings.speed_mask.file))
    return surroundings
