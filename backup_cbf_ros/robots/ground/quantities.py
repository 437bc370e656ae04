"""What a picture of a ground robot calls things."""

from dataclasses import replace

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.obstacles.zones import Geofence

UNITS = {"x": "m", "y": "m", "yaw": "rad", "omega": "rad/s", "steering": "rad"}
UNITS |= dict.fromkeys(("v", "vx", "vy"), "m/s")


def clearances(model: Model, states: Array) -> dict[str, Array]:
    """Metres beyond `robot.margin`, for each zone of the geofence."""
    return {
        zone.name: replace(fence, zones=(zone,)).values(states, model.constants)
        for fence in model.constraints
        if isinstance(fence, Geofence)
        for zone in fence.zones
    }
