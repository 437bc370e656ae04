"""Design a backup policy, a terminal set and a horizon for a system of your own.

It reads the dynamics, the input limits and the safe set, and writes a copy of the file with a
backup that passes `check`, in place of any that it had. A state such as a position is left free
where that is possible, so that the backup stops wherever the robot is.
"""

import argparse
import shlex
from pathlib import Path
from typing import Any

from backup_cbf_ros.cli.config_argument import add_config_arguments
from backup_cbf_ros.cli.named_values import allow_negative_values, read_values
from backup_cbf_ros.cli.output import add_force_argument, output_path, writing
from backup_cbf_ros.config import Config, load_config
from backup_cbf_ros.config.catalogue import is_declared
from backup_cbf_ros.config.editing import with_group
from backup_cbf_ros.config.sections import read_entries
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.design.recipe import design_backup, is_designed
from backup_cbf_ros.design.summary import summary
from backup_cbf_ros.robots.table import ROBOTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    allow_negative_values(parser)
    parser.add_argument(
        "--at",
        nargs="+",
        metavar="NAME=VALUE",
        help="states that the backup must settle at, such as a cruising speed. They are not left "
        "free (default: a steady state near system.initial_state, or near zero)",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the file to write (default: NAME_designed.yaml)",
    )
    add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    # Callers may fill in the arguments themselves, with only the configuration.
    optional = {"node": None, "at": None, "output": None, "force": False}
    args = argparse.Namespace(**optional | vars(args))
    path = find_config(args.config)
    blank, others = _without_backup(path, args.node)
    pinned = read_values("--at", args.at, blank.problem.states) if args.at else {}
    output = output_path(args.output, f"{path.stem}_designed.yaml", force=args.force)

    design = design_backup(blank, others, pinned)
    text = with_group(path, args.node, "backup", design.keys, is_designed)
    with writing(output, force=args.force) as scratch:
        scratch.write_text(text, encoding="utf-8")
        if load_config(scratch, node=args.node).given != design.safety.config.given:
            raise BackupCbfError(
                f"{path} is laid out so that the backup cannot be added: take out its backup keys"
            )
    print(*summary(design), sep="\n")
    print(f"Wrote {output}, which passes the check. Try it with:")
    print(f"  backup-cbf simulate {shlex.quote(str(output))}")
    return 0


def _without_backup(path: Path, node: str | None) -> tuple[Config, dict[str, Any]]:
    """The file with a stand-in for its backups, and the keys of its further policies."""
    written = {key: entry.raw for key, entry in read_entries(path, node).items()}
    if model := written.get("system.model"):
        raise BackupCbfError(
            f"{path}: {model} has a backup of its own, so there is nothing to design"
            if str(model) in ROBOTS
            else f"{path}: design needs a system that is written as expressions. For a Python "
            "function, call lqr_backup in it, as docs/own-system.md shows"
        )
    old = [key for key in written if key.startswith("backup.") and is_declared(key)]
    inputs = written.get("system.inputs")
    names = (
        [name for name in inputs if str(name).isidentifier()] if isinstance(inputs, list) else []
    )
    stand_in = {f"backup.policy.{name}": 0.0 for name in names}
    stand_in |= {"backup.terminal_set.anywhere": 1.0, "backup.horizon": 1.0}
    blank = load_config(path, dict.fromkeys(old) | stand_in, node=node)
    others = {key: written[key] for key in old if not is_designed(key)}
    for policy in sorted({key.split(".")[2] for key in others}):
        if not any(key.startswith(f"backup.policies.{policy}.terminal_set.") for key in others):
            raise BackupCbfError(
                f"{path}: backup.policies.{policy} relies on the terminal set that design "
                "replaces. Give it a terminal_set of its own, or remove it"
            )
    load_config(path, dict.fromkeys(old) | stand_in | others, node=node)
    return blank, others
