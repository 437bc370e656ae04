"""The configuration that check, simulate and plot work on."""

import argparse

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.safety_filter import SafetyFilter
from backup_cbf_ros.config.shipped import find_config


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    """Give a command its configuration argument, and --node."""
    parser.add_argument("config", help="a parameter file, or a shipped robot's name")
    parser.add_argument(
        "--node", metavar="NAME", help="which node's sections to read, in a file with several"
    )


def load_filter(args: argparse.Namespace) -> SafetyFilter:
    """The filter that those arguments name."""
    return SafetyFilter(load_config(find_config(args.config), node=args.node))
