"""What `check` says of an arm besides its verdict: how well the spheres fit."""

from pathlib import Path

import numpy as np

from backup_cbf_ros.cli.output import writing
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.robots.arm.constraint import Workspace


def report_arm(model: Model, picture: Path | None, *, force: bool) -> None:
    """Print the limits and the cover of `model`, and draw it at its initial state to `picture`."""
    space = Workspace.of(model)
    arm = space.arm
    width = max(map(len, [*arm.joints, *(link.name for link in arm.links), "joint"]))
    print(f"{'joint':{width}}    lower    upper    speed  acceleration")
    for joint, *limits in zip(arm.joints, *arm.limits[:4], strict=True):
        print(f"{joint:{width}}", *(f"{limit:8.3f}" for limit in limits))
    print(f"\n{'link':{width}}  spheres  sticking out by at most")
    for link in arm.links:
        print(f"{link.name:{width}} {len(link.spheres):8}  {1e3 * link.overhang:.0f} mm")
    print(f"\n{len(arm.pairs)} pairs of links are kept apart.")
    if picture is None:
        print("To see the spheres over the links, add --picture FILE.png\n")
        return
    from backup_cbf_ros.sim.arm.picture import save_picture  # Matplotlib is slow to import

    with writing(picture, force=force) as scratch:
        save_picture(space, np.array(model.initial_state)[: len(arm.joints)], scratch)
    print(f"Wrote {picture}\n")
