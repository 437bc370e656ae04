"""Write a commented starting configuration for a robot."""

import argparse
import shlex
from pathlib import Path

from backup_cbf_ros.cli.output import writing
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.parameters.spelling import quote, suggest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The robot, and where to write."""
    parser.add_argument("robot", metavar="ROBOT", help=f"one of: {', '.join(shipped_configs())}")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the file to write, which must not exist (default: ROBOT.yaml)",
    )


def run(args: argparse.Namespace) -> int:
    """Copy the shipped configuration."""
    robots = shipped_configs()
    robot = "f1tenth" if args.robot == "ackermann" else args.robot  # the one car that is shipped
    if robot not in robots:
        raise BackupCbfError(f"unknown robot {quote(robot)}.{suggest(robot, robots)}")
    path: Path = args.output or Path(f"{args.robot}.yaml")
    if path.exists() or path.is_symlink():
        raise BackupCbfError(f"{path} already exists: name a new file with --output")
    with writing(path, force=False) as scratch:
        scratch.write_bytes(robots[robot].read_bytes())
    print(f"Wrote {path}. Put in your robot's figures, then run:")
    print(f"  backup-cbf check {shlex.quote(str(path))}")
    return 0
