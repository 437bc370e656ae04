"""Choose a command, run it, and turn bad input into one message and exit code 2.

Each command is a module of this package with `add_arguments(parser)` and `run(args) -> int`.
Only the chosen one is imported, so no command pays for the dependencies of another.
"""

import argparse
import ast
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn
from xml.etree import ElementTree

from backup_cbf_ros.codegen.progress import watched_by
from backup_cbf_ros.core.errors import BackupCbfError

PROGRAM = "backup-cbf"
COMMANDS = (
    "demo",
    "node",
    "init",
    "design",
    "check",
    "simulate",
    "plot",
    "monitor",
    "replay",
    "calibrate",
    "compare",
)
BAD_INPUT = 2

_NEEDS_ROS = 'Source ROS 2, or run `pip install ".[ros]"` in the backup_cbf_ros checkout.'
_NEEDS_STUDY = 'Run `pip install ".[study]"` in the backup_cbf_ros checkout.'
_NEEDS_BASE = "Install it with pip; docs/install.md lists what rosdep leaves out."


class _Parser(argparse.ArgumentParser):
    """Reports a bad argument like any other bad input, without the page of usage."""

    def error(self, message: str) -> NoReturn:
        raise BackupCbfError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        try:
            return _run(arguments)
        finally:
            sys.stdout.flush()  # A closed pipe shows up here, not in a traceback at exit.
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except BackupCbfError as error:
        message = str(error)
    except ModuleNotFoundError as error:
        message = _missing_package(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    print(f"{PROGRAM}: error: {message}", file=sys.stderr)
    return BAD_INPUT


def _run(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        _explain(arguments[:1])
    module = importlib.import_module(f"{__package__}.{arguments[0]}")
    parser = _Parser(
        prog=f"{PROGRAM} {arguments[0]}",
        description=module.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    module.add_arguments(parser)
    from backup_cbf_ros.cli.progress_bar import shown  # Here, a missing tqdm is reported.

    with watched_by(shown):
        return int(module.run(parser.parse_args(arguments[1:])))


def _explain(arguments: list[str]) -> NoReturn:
    """No command was named: show the help or the version, or say what is wrong."""
    # Imported here, where a missing dependency of that layer is reported like any other.
    from backup_cbf_ros.config.shipped import share_directory
    from backup_cbf_ros.parameters.spelling import suggest

    parser = _Parser(
        prog=PROGRAM,
        usage="%(prog)s [--version] COMMAND ...",
        description="A backup-CBF safety filter for ROS 2. Each command has its own --help.",
        epilog="commands:\n" + "\n".join(f"  {name:<10}{_summary(name)}" for name in COMMANDS),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    version = ElementTree.parse(share_directory() / "package.xml").findtext("version")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {version}")
    _, unknown = parser.parse_known_args(arguments)
    if unknown:
        raise BackupCbfError(f"unknown command {unknown[0]!r}.{suggest(unknown[0], COMMANDS)}")
    parser.error(f"name a command: {', '.join(COMMANDS)}")


def _summary(command: str) -> str:
    """The first line of a command's docstring, read without importing it."""
    source = Path(__file__).with_name(f"{command}.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]


def _missing_package(error: ModuleNotFoundError) -> str:
    package = (error.name or "").partition(".")[0]
    if package in ("", "backup_cbf_ros"):
        raise error  # A fault of ours, for which the traceback is the useful report.
    if package == "rclpy" or package.endswith(("_msgs", "_srvs", "_interfaces")):
        advice = _NEEDS_ROS
    elif package in ("cvxpy", "hj_reachability", "jax"):
        advice = _NEEDS_STUDY
    else:
        advice = _NEEDS_BASE
    return f"this command needs the Python package {package}, which is not installed. {advice}"
