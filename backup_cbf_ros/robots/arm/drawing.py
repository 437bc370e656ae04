"""An arm's spheres, where it would come to rest, and its scene."""

from collections.abc import Iterator

import numpy as np

from backup_cbf_ros.core.inspection import Inspection
from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.robots.arm.scene import FLOOR
from backup_cbf_ros.robots.arm.skeleton import placed, poses
from backup_cbf_ros.robots.drawing import Figure, Form, Part

_STEP = 0.005  # m: radii are rounded to this, so that a few markers hold all the spheres
_FLOOR = np.array([[2.0, 2.0, 0.002]])  # m, the part of it that is drawn
_PLACES = 8  # along the stop


def draw(safety: Inspection) -> Iterator[Figure]:
    """The figures of the last cycle, in the root link's frame."""
    space, m = Workspace.of(safety.problem.model), safety.problem.m
    arm, trajectory = space.arm, safety.backup_trajectory()
    if len(trajectory):
        along = poses(arm.frames, np.linspace(trajectory[0, :m], trajectory[-1, :m], _PLACES))
        links = [link for link in arm.links if link.name not in space.absent]
        centres = np.vstack([placed(along[k.frame, :1], k.spheres[:, :3])[0] for k in links])
        radii = np.concatenate([link.spheres[:, 3] for link in links])
        radii = _STEP * np.maximum(np.round(radii / _STEP), 1)
        yield Figure("spheres", Form.SPHERES, Part.ROBOT, centres, radii, arm.root)
        tip = max(links, key=lambda link: link.frame)
        path = placed(along[tip.frame], tip.spheres[:, :3].mean(axis=0)[None])[:, 0]
        yield Figure("backup_trajectory", Form.PATH, Part.BACKUP, path, frame=arm.root)
    for name, centre, half, radius in space.scene:
        middle, sizes = np.array([centre]), 2 * np.array([half])
        if name == FLOOR:
            middle, sizes = np.array([[0, 0, centre[2] + half[2] - _FLOOR[0, 2] / 2]]), _FLOOR
        form, size = (Form.SPHERES, np.array([radius])) if radius else (Form.BOXES, sizes)
        yield Figure(f"scene/{form.value}/{name}", form, Part.BOUNDARY, middle, size, arm.root)
