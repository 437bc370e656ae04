"""The configuration that check, simulate and plot work on."""

import argparse


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    """Give a command its configuration argument, and --node."""
    parser.add_argument("config", help="a parameter file, or a shipped robot's name")
    parser.add_argument(
        "--node", metavar="NAME", help="which node's sections to read, in a file with several"
    )
