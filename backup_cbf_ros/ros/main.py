"""Run the node until a signal, and leave the robot with a safe command."""

import gc
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from types import FrameType

from backup_cbf_ros.core.errors import BackupCbfError

BAD_INPUT = 2  # the exit code


def main(argv: Sequence[str] | None = None) -> int:
    """The `safety_filter` executable. `argv` holds the arguments alone, from `--ros-args` on."""
    try:
        return run(sys.argv[1:] if argv is None else argv)
    except BackupCbfError as error:
        print(f"safety_filter: error: {error}", file=sys.stderr)
        return BAD_INPUT


def run(arguments: Sequence[str], config: Path | None = None) -> int:
    """Run the node. Raises BackupCbfError for a bad argument or configuration."""
    signals = _catch_signals()
    # Imported late, so that a signal during these slow imports already ends in a clean exit.
    import rclpy

    from backup_cbf_ros.ros.node import SafetyFilterNode
    from backup_cbf_ros.ros.spin import spin, start_ros

    start_ros(arguments)
    try:
        node = SafetyFilterNode(arguments, config)
        gc.collect()
        gc.freeze()  # or a full collection walks all that start-up made, for several periods
        try:
            spin(node, until=lambda: bool(signals))
        finally:
            node.send_last_command()
            node.destroy_node()
    finally:
        rclpy.try_shutdown()
    return 0


def _catch_signals() -> list[int]:
    """rclpy's own handlers would shut the context down before the last command is out."""
    caught: list[int] = []

    def catch(number: int, frame: FrameType | None) -> None:
        caught.append(number)

    signal.signal(signal.SIGINT, catch)
    signal.signal(signal.SIGTERM, catch)
    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # a dropped SSH session, unless nohup
        signal.signal(signal.SIGHUP, catch)
    return caught


if __name__ == "__main__":
    sys.exit(main())
