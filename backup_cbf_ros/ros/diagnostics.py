"""Reports on /diagnostics and in the log: slow, yet blind to no cycle."""

import math
import time
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.runtime.health import Level, News, Notice
from backup_cbf_ros.runtime.supervisor import Cycle

NAME_SUFFIX = ": backup_cbf"  # after the node's name, as diagnostic_updater does it

_DEPTH = 10
_VERDICT = "the filter's verdict"
_WAITING = Notice(Level.WARN, "waiting for the first cycle")


class Diagnostics:
    """Remembers the worst cycle until it has been reported."""

    def __init__(self, node: Node, clock: NodeClock) -> None:
        self._clock, self._logger = clock, node.get_logger()
        self._node_name = node.get_fully_qualified_name()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", _DEPTH)
        self._worst: Cycle | None = None
        self._latest: Cycle | None = None
        self._faults: set[str] = set()
        self._news = News()
        self._owes_all_clear = False
        self._has_been_well = False

    def note(self, cycle: Cycle) -> None:
        """Take in one cycle."""
        self._latest = cycle
        if self._worst is None or cycle.level >= self._worst.level:
            self._worst = cycle
        if cycle.level is Level.ERROR:
            self._faults.add(cycle.result.reason)
        else:
            self._has_been_well = True

    def report(
        self,
        notices: Sequence[Notice],
        ages: Mapping[str, float],
        figures: Mapping[str, str],
        *,
        settled: bool,
        banner: Notice | None = None,
    ) -> Level:
        """Report all since the last call, and give its level.

        Until the graph has `settled`, an input that has not come yet is not worth a line of log.
        A `banner` leads the message, and raises the published level but not the one given back.
        """
        cycle = self._worst or self._latest
        faults = [Notice(Level.ERROR, text) for text in sorted(self._faults)]
        self._worst, self._faults = None, set()
        self._log([*notices, *faults] if settled or self._has_been_well else notices)
        said = [Notice(cycle.level, cycle.result.reason) if cycle else _WAITING]
        said += [notice for notice in notices if notice.level > Level.OK]
        said.sort(key=lambda notice: -notice.level)
        if not self._publisher.get_subscription_count():
            return said[0].level

        values = {**_figures(cycle), **figures}
        for name, age in ages.items():
            values[f"{name}_age"] = f"{age:.3f}" if math.isfinite(age) else "never"
        for number, notice in enumerate(notices, start=1):
            values[f"problem {number}"] = notice.text
        shown = said
        if banner:  # whose gist starts each cycle's reason too
            verdicts = [n._replace(text=n.text.replace(banner.gist, _VERDICT)) for n in said]
            shown = [banner, *verdicts]
        status = DiagnosticStatus(
            level=bytes([max(notice.level for notice in shown)]),
            name=self._node_name.lstrip("/") + NAME_SUFFIX,
            message="; ".join(notice.text for notice in shown),
            hardware_id=self._node_name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        self._clock.stamp(message.header)
        self._publisher.publish(message)
        return said[0].level

    def _log(self, notices: Sequence[Notice]) -> None:
        for notice in self._news.among(notices, time.monotonic()):
            if notice.level is Level.ERROR:
                self._logger.error(notice.text)
                self._owes_all_clear = True
            else:
                self._logger.warning(notice.text)
        if self._owes_all_clear and all(notice.level is not Level.ERROR for notice in notices):
            self._logger.info("the fault has cleared")
            self._owes_all_clear = False


def _figures(cycle: Cycle | None) -> dict[str, str]:
    if cycle is None:
        return {}
    result = cycle.result
    return {
        "mode": result.mode.value,
        "h": f"{result.h:.6g}",
        "h_path": f"{result.h_path:.6g}",
        "active_constraints": ", ".join(result.active),
        "solve_time": f"{result.solve_time:.6f}",
        "backup": result.backup,
        "blocked_time": f"{cycle.blocked_time:.2f}",
    }
