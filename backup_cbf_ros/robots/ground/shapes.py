"""A ground robot's footprint and zones, from checked values."""

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.obstacles.speed_limits import SpeedZone
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.parameters.outlines import check_footprint, read_polygon, read_zones_under


def read_footprint(values: Values) -> Footprint:
    """The circle or the polygon that `values` has under `robot`."""
    radius, polygon = values["robot.radius"], values["robot.footprint"]
    if (radius is None) == (polygon is None):
        raise ConfigError("give exactly one of robot.radius and robot.footprint", "robot.radius")
    outline = read_polygon("robot.footprint", tuple(polygon)).corners if polygon else ()
    footprint = Footprint(radius or 0.0, outline)
    check_footprint("robot.footprint", footprint)
    return footprint


def read_speed_zones(values: Values) -> tuple[SpeedZone, ...]:
    """Those under `speed_zones` that are enabled, and in the state's own frame."""
    return tuple(
        SpeedZone(key, values[f"{key}.max_speed"], zone)
        for key, zone in read_zones_under(values, "speed_zones").items()
        if values[f"{key}.enabled"] and not values[f"{key}.frame"]
    )
