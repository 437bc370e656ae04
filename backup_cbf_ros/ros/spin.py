"""Start ROS, and spin a node on the cheapest executor that works."""

import os
import re
import tempfile
from collections.abc import Callable, Sequence

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.utilities import remove_ros_args

from backup_cbf_ros.core.errors import BackupCbfError

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # Humble, and the first releases of Jazzy
    EventsExecutor = None

_POLL = 0.1  # s between looks at whether to stop
# In the wheel of rclpy 9.1.2 the events executor runs nothing if it has no timeout, and each call
# to it leaks 32 bytes.
_LONGEST_SPIN = 3600.0  # s


def start_ros(arguments: Sequence[str]) -> None:
    """`rclpy.init`, leaving the signals alone. Raises BackupCbfError for a bad argument."""
    argv = ["safety_filter", *arguments]
    if not _can_write_logs():  # rclpy would refuse to start; the console and /rosout still work
        argv[1:1] = ["--ros-args", "--disable-external-lib-logs", "--"]
    try:
        stray = remove_ros_args(argv)[1:]
        if not stray:
            rclpy.init(args=argv, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise BackupCbfError(_explain(error)) from None
    if stray:
        raise BackupCbfError(
            f"unexpected argument '{stray[0]}': the node takes --ros-args, "
            "as in --ros-args -p config:=FILE -r cmd_out:=/cmd_vel"
        )


def spin(node: Node, until: Callable[[], bool]) -> None:
    """Run the node's callbacks on this thread."""
    finished = Future()

    def poll() -> None:
        if not finished.done() and until():
            finished.set_result(None)

    poller = node.create_timer(_POLL, poll, clock=Clock(clock_type=ClockType.STEADY_TIME))
    # The events executor halves the CPU. It is still experimental, so it is spared the harder
    # case: timers on a clock that pauses and jumps.
    use_events = EventsExecutor is not None and not node.get_parameter("use_sim_time").value
    executor = EventsExecutor() if use_events else SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not finished.done():
            if use_events:
                executor.spin_until_future_complete(finished, timeout_sec=_LONGEST_SPIN)
            else:
                executor.spin_once()
    finally:
        executor.remove_node(node)
        executor.shutdown()
        node.destroy_timer(poller)


def _can_write_logs() -> bool:
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or os.path.join(home, "log"))
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _explain(error: RuntimeError) -> str:
    text = " ".join(re.sub(r", at \S+:\d+", "", str(error)).split())
    if "params file" in text:
        text += (
            ". ROS could not read this file: pass it as -p config:=FILE, which is less strict, "
            "or run `backup-cbf check FILE` to see what to change"
        )
    return text
