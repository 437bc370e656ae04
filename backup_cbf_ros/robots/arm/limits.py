"""The limits of the guarded joints, from the URDF, MoveIt's file and the configuration."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.parameters.spelling import quote, refusal, suggest
from backup_cbf_ros.robots.arm.urdf import MOVABLE, Description, Joint

LEVER = 0.25  # m: a tolerance in rad stands for this many m on a prismatic joint


class Limits(NamedTuple):
    """Each is (m,), in rad or m, and seconds."""

    lower: Array  # infinite for a continuous joint
    upper: Array
    speed: Array
    acceleration: Array
    scale: Array  # turns a tolerance in rad into the joint's unit


def check_joints(robot: Description, names: Sequence[str], key: str) -> None:
    """Refuse `names`, from the parameter `key`, unless each is a joint with a motor of its own."""
    for name in names:
        if not (joint := robot.joints.get(name)):
            hint = suggest(name, [n for n, each in robot.joints.items() if each.kind != "fixed"])
            raise refusal(key, f"names {quote(name)}, which is not a joint of the URDF.{hint}")
        if joint.follows.joint != name:
            driver = quote(joint.follows.joint)
            raise refusal(key, f"names {quote(name)}, which mimics {driver}: name only that one")
        if names.count(name) > 1:
            raise refusal(key, f"names {quote(name)} twice")


def joint_limits(
    robot: Description,
    names: Sequence[str],
    stated: Mapping[str, Mapping[str, float]],
    speeds: Sequence[float] | None,
    accelerations: Sequence[float] | None,
) -> Limits:
    """The limits of `names`, narrowed by those of the joints that mimic them.

    Args:
        robot: The URDF.
        names: The guarded joints.
        stated: From MoveIt's file. They can narrow the URDF's, and not widen them.
        speeds: `arm.max_speed`, which narrows them further.
        accelerations: `arm.max_acceleration`, likewise.
    """
    given = {"arm.max_speed": speeds, "arm.max_acceleration": accelerations}
    for key, values in given.items():
        if values and len(values) not in (1, len(names)):
            raise refusal(key, f"needs one value, or one for each of: {', '.join(names)}")
    caps = [np.broadcast_to(values or math.inf, len(names)) for values in given.values()]
    rows = []
    for name, top_speed, top_acceleration in zip(names, *caps, strict=True):
        joint = robot.joints[name]
        if joint.kind not in MOVABLE:
            raise refusal("arm.joints", f"names {quote(name)}, which is a {joint.kind} joint")
        lower, upper, speed, acceleration = _own(joint, stated)
        if not lower < upper:
            raise refusal("arm.joints", f"names {quote(name)}, whose limits leave it no travel")
        for other in robot.joints.values():
            driver, multiplier, offset = other.follows
            if driver == name and other is not joint and multiplier:
                *ends, fastest, hardest = _own(other, stated)
                low, high = sorted((end - offset) / multiplier for end in ends)
                if max(lower, low) < min(upper, high):  # many URDFs give a mimic joint no range
                    lower, upper = max(lower, low), min(upper, high)
                speed = min(speed, fastest / abs(multiplier))
                acceleration = min(acceleration, hardest / abs(multiplier))
        speed, acceleration = min(speed, top_speed), min(acceleration, top_acceleration)
        _require(name, speed, "velocity", "arm.max_speed")
        _require(name, acceleration, "acceleration", "arm.max_acceleration")
        rows.append([lower, upper, speed, acceleration, LEVER if joint.kind == "prismatic" else 1])
    return Limits(*np.array(rows).T.copy())


def _own(joint: Joint, stated: Mapping[str, Mapping[str, float]]) -> tuple[float, ...]:
    """Lower, upper, speed and acceleration. Files write 0 for a limit that they do not know."""
    own = stated.get(joint.name, {})

    def least(*values: float) -> float:
        return min((value for value in values if value > 0), default=math.inf)

    return (
        max(joint.lower, own.get("min_position", -math.inf)),
        min(joint.upper, own.get("max_position", math.inf)),
        least(joint.speed, own.get("max_velocity", 0.0)),
        least(own.get("max_acceleration", 0.0), abs(own.get("max_deceleration", 0.0))),
    )


def _require(joint: str, value: float, kind: str, key: str) -> None:
    if value == math.inf:
        raise refusal(
            "arm.joint_limits",
            f"gives no {kind} limit for {quote(joint)}, and nor does the URDF: name a file that "
            f"sets its has_{kind}_limits and a positive max_{kind}, or set {key}",
        )
