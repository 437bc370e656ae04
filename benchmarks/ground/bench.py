"""What the ground benchmarks share: robots, their filters, plants and options."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from backup_cbf_ros.config import Config, load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.sim.ground.drive import Conditions, Filtered

PHYSICAL_ROBOTS = ("jackal", "turtlebot4")  # those that have a model in MuJoCo
KEEP_CURVATURE = {"robot.keep_curvature": True}
_HERE = Path(__file__).resolve().parent
_configs: dict[str, Config] = {}
_filters: dict[int, tuple[Config, Filtered]] = {}


def robot_config(robot: str, overrides: Mapping[str, Any] | None = None) -> Config:
    """A shipped robot, or one of this folder. Each is loaded once."""
    key, own = repr((robot, overrides or {})), _HERE / f"{robot}.yaml"
    if key not in _configs:
        _configs[key] = load_config(own if own.exists() else find_config(robot), overrides)
    return _configs[key]


def fresh_filter(config: Config) -> Filtered:
    """The one filter of this configuration, reset for a new drive."""
    if id(config) not in _filters:
        _filters[id(config)] = config, Filtered(config)
    guard = _filters[id(config)][1]
    guard.reset()
    return guard


def on_plant(conditions: Conditions, plant: str, grip: float = 1.0) -> Conditions:
    """`mujoco` brings wheels that slip, their odometry, and a lidar that takes time to sweep."""
    if plant == "simple":
        return conditions
    if (tests := str(_HERE.parents[1] / "test")) not in sys.path:
        sys.path.append(tests)
    from support.physics import WheeledBase

    lidar = conditions.lidar and replace(conditions.lidar, sweep=1 / conditions.lidar.rate)
    return replace(conditions, lidar=lidar, plant=partial(WheeledBase, grip=grip))


def add_bench_arguments(parser: argparse.ArgumentParser) -> None:
    """--plant, --grip and --set."""
    parser.add_argument("--plant", choices=("simple", "mujoco"), default="simple")
    parser.add_argument("--grip", type=float, default=1.0, help="share of the friction in MuJoCo")
    add_overrides_argument(parser)


def add_overrides_argument(parser: argparse.ArgumentParser) -> None:
    """--set, whose pairs arrive in `overrides`."""
    parser.add_argument(
        "--set", dest="overrides", type=_setting, action="append", default=[],
        metavar="KEY=VALUE", help="change a key of every robot's file",
    )  # fmt: skip


def positive(text: str) -> int:
    """For an option that counts."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _setting(text: str) -> tuple[str, Any]:
    key, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError("give KEY=VALUE")
    return key, yaml.safe_load(value)
