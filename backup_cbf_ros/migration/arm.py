"""A starting configuration for an arm, from its URDF and MoveIt's files."""

import json
import os
from collections.abc import Sequence
from typing import NamedTuple

from backup_cbf_ros.config import config_from_values
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.robots.arm.arm import load_urdf
from backup_cbf_ros.robots.arm.urdf import MOVABLE, Description

_GUESSED_ACCELERATION = 1.0  # rad/s²: too low a limit only makes the arm slow
_FINGER = 3  # joints, at the most


class ArmDraft(NamedTuple):
    """A file that loads, and what its user must still do."""

    text: str
    advice: list[str]


def draft_arm(
    urdf: str, srdf: str | None, limits: str | None, joints: Sequence[str] | None
) -> ArmDraft:
    """From the files' paths or `package://` names. Unless given, `joints` are the longest chain."""
    named = {"urdf": urdf, "srdf": srdf, "joint_limits": limits}
    arm: dict[str, object] = {
        key: name if "://" in name else os.path.abspath(name) for key, name in named.items() if name
    }
    robot, _ = load_urdf({"arm.urdf": arm["urdf"]})
    arm["joints"] = names = list(joints or _longest_chain(robot))
    if not names:
        raise ConfigError(f"{urdf} has no joint that moves")
    remarks = {"joints": "in the order of the controller's own `joints`"}
    advice = [f"Check that arm.joints are in your controller's order: {', '.join(names)}."]
    if not limits:
        arm["max_acceleration"] = [_GUESSED_ACCELERATION]
        remarks["max_acceleration"] = "A GUESS, in rad/s^2: replace it by joint_limits: FILE"
        advice.append("arm.max_acceleration is a guess, as no --joint-limits was given.")
        if any(name in robot.joints and not robot.joints[name].speed > 0 for name in names):
            arm["max_speed"], remarks["max_speed"] = [1.0], "A GUESS, in rad/s: the URDF has none"
    config = config_from_values({"system.model": "arm", "arm": arm})
    advice += [f"Note: {note}." for note in config.robot.notes(config.problem.model)]
    advice.append("Put your table and obstacles under scene, and measure filter.delay.")
    lines = [
        f"      {key}: {json.dumps(value, ensure_ascii=False)}"
        + (f"  # {remarks[key]}" if key in remarks else "")
        for key, value in arm.items()
    ]
    return ArmDraft(_TEMPLATE.format(arm="\n".join(lines)), advice)


def _longest_chain(robot: Description) -> list[str]:
    """Its motors, without those of a gripper: short chains that branch off its end."""
    chains: dict[str, list[str]] = {robot.root: []}
    for joint in robot.joints.values():
        chains[joint.child] = chains[joint.parent] + [joint.name] * (joint.kind in MOVABLE)
    chain = max(chains.values(), key=len)
    for depth in range(max(len(chain) - _FINGER, 1), len(chain)):
        if any(
            c[:depth] == chain[:depth] and c[depth:][:1] not in ([], [chain[depth]])
            for c in chains.values()
        ):
            chain = chain[:depth]
            break
    return list(dict.fromkeys(robot.joints[name].follows.joint for name in chain))


_TEMPLATE = """\
# Written by `backup-cbf init --urdf`.
/**:
  ros__parameters:
    rate: 100.0  # Hz
    system:
      model: arm
    arm:
{arm}
      command: velocity  # or position
    scene:  # in the root link's frame, m
      floor: 0.0  # A GUESS: the height of what the arm stands on
      # boxes:
      #   shelf: [0.6, 0.0, 0.2, 0.3, 0.8, 0.4]  # centre, then full sizes
    filter:
      delay: 0.02  # A GUESS: s from a joint state until the joints follow the command
"""
