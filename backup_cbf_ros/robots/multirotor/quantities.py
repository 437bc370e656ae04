"""What a picture of a multirotor calls things."""

from backup_cbf_ros.codegen.buffers import Buffers
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.robots.multirotor.airspace import Airspace
from backup_cbf_ros.robots.multirotor.geometry import KINDS, SPACE, zone_gaps
from backup_cbf_ros.robots.multirotor.vehicle import STATES

UNITS = dict.fromkeys(STATES, "m/s") | dict.fromkeys("xyz", "m") | {"yaw_rate": "rad/s"}


def clearances(model: Model, states: Array) -> dict[str, Array]:
    """Metres beyond `robot.margin` to the fence, the nearest zone, the floor and the ceiling."""
    airspace, space = model.constraints[0], Buffers(SPACE)
    assert isinstance(airspace, Airspace)
    airspace.fill(space)
    return dict(zip(KINDS, zone_gaps(space, states[:, :3]).T, strict=False))
