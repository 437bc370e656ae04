"""What a picture of the quadrotor calls things."""

from backup_cbf_ros.core.model import Model
from backup_cbf_ros.robots.quadrotor.airframe import ROTORS

_BY_PREFIX = {"": "m", "v": "m/s", "sigma_": "Rodrigues", "omega_": "rad/s"}


def units(model: Model) -> dict[str, str]:
    """Of the states, the commands, and the distances to the fence and the pillars."""
    found = {prefix + axis: unit for prefix, unit in _BY_PREFIX.items() for axis in "xyz"}
    found |= {f"{axis}_{end}": "m" for axis in "xyz" for end in ("min", "max")}
    found |= {name.removesuffix("_radius"): "m" for name in model.constants if "pillar" in name}
    return found | dict.fromkeys([*ROTORS, *model.inputs], "of top speed")
