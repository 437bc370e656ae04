"""What a picture of an arm calls things."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.robots.arm.bound import FAR
from backup_cbf_ros.robots.arm.constraint import Workspace


def units(model: Model) -> dict[str, str]:
    """Of each joint, its command and the room to its limits."""
    arm, found = Workspace.of(model).arm, dict[str, str]()
    for joint, command, scale in zip(arm.joints, model.inputs, arm.limits.scale, strict=True):
        unit = "rad" if scale == 1 else "m"
        found |= {joint: unit, command: f"{unit}/s", f"{joint} at its limit": unit}
    return found


def clearances(model: Model, states: Array) -> dict[str, Array]:
    """The room to each joint's limits, and the gap of each pair for as long as it is the least."""
    space = Workspace.of(model)
    rooms, gaps, pairs = space.measure(states)
    found = {f"{joint} at its limit": rooms[:, i] for i, joint in enumerate(space.arm.joints)}
    for row in np.flatnonzero(gaps < FAR) if space.tables.names else ():
        name = space.tables.names[int(pairs[row])]
        found.setdefault(name, np.full(len(states), np.inf))[row] = gaps[row]
    return found
