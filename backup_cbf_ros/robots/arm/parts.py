"""From a description to the frames that move, and the solids that each carries."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.parameters.spelling import quote, refusal
from backup_cbf_ros.robots.arm.skeleton import ROOT, Frame, motions, placed
from backup_cbf_ros.robots.arm.solids import Solid, corners
from backup_cbf_ros.robots.arm.urdf import FARTHEST, MOVABLE, Description, Joint

_TURN = 0.15  # rad between the poses of a joint that is covered over its travel
_MOST_SWEPT = 300  # corners that are carried through such a joint


class Mount(NamedTuple):
    """How a link hangs on a frame."""

    frame: int
    steps: tuple[Array | Joint, ...] = ()  # from the frame on: fixed poses, and unmeasured joints

    def carry(self, solids: Sequence[Solid]) -> list[Solid]:
        """All that the link's `solids` can fill, in the frame."""
        for step in self.steps[::-1]:
            if isinstance(step, Joint):
                solids = [_swept(solid, step) for solid in solids]
            else:
                solids = [solid.moved(step) for solid in solids]
        return list(solids)


def mount_links(
    robot: Description, joints: Sequence[str], locked: Mapping[str, float]
) -> tuple[list[Frame], dict[str, Mount]]:
    """A frame for each of `joints` and each that mimics one, and where every link hangs.

    A joint that is `locked` stays at the given position. Any other may be anywhere in its travel.
    """
    frames, mounts = [ROOT], {robot.root: Mount(0)}
    for joint in robot.joints.values():
        frame, steps = mounts[joint.parent]
        steps, slides = (*steps, joint.origin), joint.kind == "prismatic"
        driver, multiplier, offset = joint.follows
        if joint.kind in MOVABLE and driver in joints:
            ends = np.array([robot.joints[driver].lower, robot.joints[driver].upper])
            travel = _travel(joint, ends) if slides else 0.0
            place = frame, _rigid(steps, joint.name), joint.axis, slides
            frames.append(Frame(*place, joints.index(driver), multiplier, offset, travel))
            frame, steps = len(frames) - 1, ()
        elif joint.kind in MOVABLE and driver in locked:
            position = np.array([multiplier * locked[driver] + offset])
            steps = (*steps, motions(joint.axis, slides, position)[0])
        elif joint.kind in MOVABLE:
            steps = (*steps, _as_driven(joint, robot.joints[driver]))
        elif joint.kind != "fixed" and joint.name not in locked:
            raise refusal(
                f"arm.locked.{joint.name}",
                f"must be 0, to hold that {joint.kind} joint at its origin: it cannot be guarded",
            )
        mounts[joint.child] = Mount(frame, steps)
    return frames, mounts


def _as_driven(joint: Joint, driver: Joint) -> Joint:
    """`joint` with the range that its `driver` gives it. Many URDFs give a mimic joint none."""
    _, multiplier, offset = joint.follows
    if driver is joint or driver.kind not in MOVABLE or driver.lower == driver.upper:
        return joint
    ends = [multiplier * end if multiplier else 0.0 for end in (driver.lower, driver.upper)]
    lower, upper = sorted(end + offset for end in ends)
    if joint.kind == "prismatic" and max(-lower, upper) > FARTHEST:
        return joint  # an endless screw drives it, so only its own stops bound it
    return replace(joint, lower=lower, upper=upper)


def _travel(joint: Joint, drivers_ends: Array) -> float:
    _, multiplier, offset = joint.follows
    ends = multiplier * drivers_ends[np.isfinite(drivers_ends)] + offset
    return float(np.abs([joint.lower, joint.upper, *ends]).max())


def _rigid(steps: Sequence[Array | Joint], carried: str) -> Array:
    pose = np.eye(4)
    for step in steps:
        if isinstance(step, Joint):
            name = step.follows.joint
            raise refusal(
                "arm.joints",
                f"lacks {quote(name)}, which moves {quote(carried)}: add it, or give the position "
                f"at which it stays as arm.locked.{name}",
            )
        pose = pose @ step
    return pose


def _swept(solid: Solid, joint: Joint) -> Solid:
    """A solid that holds `solid` at every position of `joint`."""
    points, padding = solid
    if len(points) > _MOST_SWEPT:  # or a chain of such joints would multiply them
        cell = float(np.ptp(points, axis=0).max()) / 50
        points, padding = corners(np.round(points / cell) * cell), padding + cell * math.sqrt(3) / 2
    if joint.kind == "prismatic":
        positions = np.array([joint.lower, joint.upper])
    else:
        is_full = joint.upper - joint.lower >= math.tau
        lower, upper = (0.0, math.tau) if is_full else (joint.lower, joint.upper)
        positions = np.linspace(lower, upper, math.ceil((upper - lower) / _TURN) + 1)
        lever = np.linalg.norm(np.cross(points, joint.axis), axis=1).max()
        padding += float(lever) * (1 - math.cos(_TURN / 2))  # an arc bulges past its chord
    poses = motions(joint.axis, joint.kind == "prismatic", positions)
    return Solid(corners(placed(poses, points).reshape(-1, 3)), padding)
