"""The --map option of `simulate` and `plot`."""

import argparse
from pathlib import Path

from backup_cbf_ros.config import load_config
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.robots.ground.parameters import MODELS
from backup_cbf_ros.safety_filter import SafetyFilter


def add_map_argument(parser: argparse.ArgumentParser) -> None:
    """Give a command the option that `load_filter` reads."""
    parser.add_argument(
        "--map", type=Path, metavar="FILE",
        help="a map_server YAML file to put a ground robot in (default: map.file)",
    )  # fmt: skip


def load_filter(path: Path, args: argparse.Namespace) -> SafetyFilter:
    """The filter of the configuration at `path`, with the map in place of its own."""
    config = load_config(path, node=args.node)
    if ports := [key for key in config.robot.port_keys if key in config.given]:
        config = config.updated(
            dict.fromkeys(ports)
        )  # a simulated robot takes the model's commands
    if file := getattr(args, "map", None):  # callers of `run` may fill in the arguments themselves
        if config.values["system.model"] not in MODELS:
            raise BackupCbfError(f"--map needs a system.model of {', '.join(MODELS)}")
        config = config.updated({"map.file": str(Path(file).absolute()), "map.topic": None})
    return SafetyFilter(config)
