"""A starting configuration for an arm, from its URDF and MoveIt's files."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from backup_cbf_ros.config import config_from_values
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.robots.arm.arm import load_urdf
from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.robots.arm.files import locate, read_document
from backup_cbf_ros.robots.arm.moveit import read_limits
from backup_cbf_ros.robots.arm.urdf import MOVABLE, Description

_GUESSED_ACCELERATION = 1.0  # rad/s²: too low a limit only makes the arm slow
_GUESSED_SPEED, _FASTEST = 1.0, 50.0  # rad/s: a limit above the latter is an exporter's filler
_FINGER = 3  # joints, at the most
_ARM = 6  # joints, after which any fork is a hand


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
    if unknown := _without_speed(robot, names, limits):
        arm["max_speed"] = [_GUESSED_SPEED]
        remarks["max_speed"] = "A GUESS, in rad/s: one value, or one for each joint"
        advice.append(f"arm.max_speed is a guess, as {unknown[0]} has no plausible limit.")
    config = config_from_values({"system.model": "arm", "arm": arm})
    advice += [f"Note: {note}." for note in config.robot.notes(config.problem.model)]
    advice += _lack_of_room(Workspace.of(config.problem.model))
    advice.append("Put your table and obstacles under scene, and measure filter.delay.")
    lines = [
        f"      {key}: {json.dumps(value, ensure_ascii=False)}"
        + (f"  # {remarks[key]}" if key in remarks else "")
        for key, value in arm.items()
    ]
    return ArmDraft(_TEMPLATE.format(arm="\n".join(lines)), advice)


def _without_speed(robot: Description, names: Sequence[str], limits: str | None) -> list[str]:
    stated: Mapping[str, Mapping[str, float]] = {}
    with suppress(ConfigError):  # loading the configuration reports it, with its key
        stated = read_limits(read_document(locate(limits)), robot.joints) if limits else {}

    def speeds(name: str) -> tuple[float, float]:
        return robot.joints[name].speed, stated.get(name, {}).get("max_velocity", 0.0)

    known = [name for name in names if name in robot.joints]
    return [name for name in known if not any(0 < speed <= _FASTEST for speed in speeds(name))]


def _lack_of_room(space: Workspace) -> list[str]:
    _, gaps, nearest = space.measure(space.arm.homes)
    if gaps.max() > 0:
        return []
    pair = space.tables.names[int(nearest[gaps.argmax()])]
    return [
        f"THE ARM CANNOT MOVE YET: none of {len(gaps)} poses is free. The best has {pair}. Give "
        "--srdf for links that may touch, and arm.locked.<joint> for joints that stay in one place."
    ]


def _longest_chain(robot: Description) -> list[str]:
    """Its motors, without those of a gripper: chains that branch off near its end."""
    chains: dict[str, list[str]] = {robot.root: []}
    for joint in robot.joints.values():
        chains[joint.child] = chains[joint.parent] + [joint.name] * (joint.kind in MOVABLE)
    chain = max(chains.values(), key=len)
    for depth in range(max(min(len(chain) - _FINGER, _ARM), 1), len(chain)):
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
