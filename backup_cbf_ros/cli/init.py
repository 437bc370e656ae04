"""Write a commented starting configuration for a robot.

Name a shipped robot to copy its file, give Nav2's parameter files with --from, or give an arm's
description with --urdf. The name `custom` gives a blank template for a system of your own.
"""

import argparse
import os
import shlex
from pathlib import Path

from backup_cbf_ros.cli.output import add_force_argument, writing
from backup_cbf_ros.config.shipped import share_directory, shipped_configs
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.migration.arm import draft_arm
from backup_cbf_ros.migration.base import KINDS
from backup_cbf_ros.migration.translation import translate
from backup_cbf_ros.parameters.spelling import quote, suggest

_TEMPLATE = "custom"
_EXAMPLES = {"ackermann": "f1tenth", "multirotor": "px4"}  # models with no file of their name
_EXAMPLES["blank"] = _TEMPLATE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The robot or Nav2's files, and where to write."""
    parser.add_argument(
        "robot",
        nargs="?",
        metavar="ROBOT",
        help=f"one of: {', '.join(shipped_configs())}, or {_TEMPLATE}. With --from, it is needed "
        f"only to override the kind of base: {', '.join(KINDS)}",
    )
    parser.add_argument(
        "--from",
        dest="sources",
        action="append",
        type=Path,
        metavar="FILE",
        help="a parameter file of Nav2's. Repeat it for several; a later one overrides",
    )
    parser.add_argument("--namespace", metavar="NAME", help="with --from: the robot's namespace")
    parser.add_argument(
        "--radius",
        type=float,
        metavar="METRES",
        help="with --from: a circle that holds the robot, in place of the files' footprint",
    )
    parser.add_argument("--urdf", metavar="FILE", help="an arm's URDF: a path or package://...")
    parser.add_argument("--srdf", metavar="FILE", help="with --urdf: MoveIt's SRDF")
    parser.add_argument(
        "--joint-limits", metavar="FILE", help="with --urdf: MoveIt's joint_limits.yaml"
    )
    parser.add_argument(
        "--joints",
        nargs="+",
        metavar="NAME",
        help="with --urdf: the controller's joints, in its order (default: the longest chain)",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the file to write (default: ROBOT.yaml; with --from, safety_filter.yaml)",
    )
    add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Write the file, and say what to do next."""
    # Callers may fill in the arguments themselves, with only the robot and the output.
    optional = {"sources": None, "namespace": None, "radius": None, "force": False}
    optional |= dict.fromkeys(("urdf", "srdf", "joint_limits", "joints"))
    args = argparse.Namespace(**optional | vars(args))
    if args.urdf or args.srdf or args.joint_limits or args.joints:
        _describe_arm(args)
    elif args.sources:
        _move_in(args)
    elif args.robot is None:
        robots = ", ".join([*shipped_configs(), _TEMPLATE])
        raise BackupCbfError(f"give --from FILE, --urdf FILE, or a ROBOT: {robots}")
    elif args.namespace is not None or args.radius is not None:
        raise BackupCbfError("--namespace and --radius need --from")
    else:
        _copy(args)
    return 0


def _copy(args: argparse.Namespace) -> None:
    robots = shipped_configs() | {_TEMPLATE: share_directory() / "config/templates/custom.yaml"}
    robot = _EXAMPLES.get(args.robot, args.robot)
    if robot not in robots:
        raise BackupCbfError(f"unknown robot {quote(robot)}.{suggest(robot, robots)}")
    path: Path = args.output or Path(f"{args.robot}.yaml")
    _write(path, robots[robot].read_bytes(), force=args.force)
    print(f"Wrote {path}. Put in your robot's figures, then run:")
    print(f"  backup-cbf {'design' if robot == _TEMPLATE else 'check'} {shlex.quote(str(path))}")


def _describe_arm(args: argparse.Namespace) -> None:
    if not args.urdf:
        raise BackupCbfError("--srdf, --joint-limits and --joints need --urdf")
    if args.sources or args.namespace or args.radius is not None or args.robot not in (None, "arm"):
        raise BackupCbfError("--urdf is for an arm: it takes no --from, and no other ROBOT")
    path: Path = args.output or Path("arm.yaml")
    given = [
        os.fspath(each) if each else None for each in (args.urdf, args.srdf, args.joint_limits)
    ]
    if os.path.realpath(path) in map(os.path.realpath, filter(None, given)):
        raise BackupCbfError(f"{path} is one of the arm's files: name another with --output")
    draft = draft_arm(str(given[0]), given[1], given[2], args.joints)
    _write(path, draft.text.encode(), force=args.force)
    print(f"Wrote {path}.", *draft.advice, "Then run:", sep="\n")
    print(f"  backup-cbf check {shlex.quote(str(path))} --picture arm.png")


def _move_in(args: argparse.Namespace) -> None:
    if args.robot not in (None, *KINDS):
        raise BackupCbfError(
            f"with --from, ROBOT is one of {', '.join(KINDS)}, not {quote(args.robot)}. "
            "Give each file a --from of its own"
        )
    path: Path = args.output or Path("safety_filter.yaml")
    if not str(path).isprintable():
        raise BackupCbfError(f"the output {quote(str(path))} must have a printable name")
    draft = translate(args.sources, kind=args.robot, namespace=args.namespace, radius=args.radius)
    if path.exists() and any(map(path.samefile, args.sources)):
        raise BackupCbfError(f"{path} is one of Nav2's files: name another with --output")
    report = [
        *draft.notes(),
        "",
        "Measure the robot. This writes a copy with measured values in place of the guesses:",
        f"  {draft.calibration(str(path))}",
        "Start the filter, with that copy as config once you have it:",
        f"  {draft.command(str(path))}",
    ]
    names = ", ".join(source.name for source in args.sources)
    head = [f"Written by `backup-cbf init` from {names}.", *report]
    _write(path, draft.text(head).encode(), force=args.force)
    print(f"Wrote {path}. Its comments say where each value came from.", *report, sep="\n")


def _write(path: Path, content: bytes, *, force: bool) -> None:
    if path.is_symlink() and not force:  # even one that leads nowhere
        raise BackupCbfError(f"{path} already exists: choose another name, or add --force")
    with writing(path, force=force) as scratch:
        scratch.write_bytes(content)
