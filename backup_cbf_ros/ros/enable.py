"""The service `~/enable`, and a log that lets nobody forget that the robot is not guarded."""

import time
from typing import Any

from rclpy.node import Node
from std_srvs.srv import SetBool

from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.switch import Duty, Switch

_REMINDER = 30.0  # s between two lines of log
_GUARDING = "guarding: commands are filtered"


class EnableService:
    """Logs each change of the `switch`, whatever has caused it."""

    def __init__(self, node: Node, clock: NodeClock, switch: Switch) -> None:
        self._clock, self._logger, self._switch = clock, node.get_logger(), switch
        self._logged_at = -float("inf")
        node.create_service(SetBool, "~/enable", self._enable)
        switch.observers.append(lambda before: self._log())

    def remind(self) -> None:
        """Say it again from time to time, while commands are relayed."""
        is_due = time.monotonic() - self._logged_at > _REMINDER
        if is_due and self._switch.duty in (Duty.OFF, Duty.WATCH_ONLY):
            self._log()

    def _enable(self, request: Any, response: Any) -> Any:
        self._switch.enable(request.data)
        banner = self._switch.banner(self._clock.now())
        # Whoever asks for a guard must not be told yes while something else withholds it.
        response.success = not (request.data and banner)
        response.message = banner.text if banner else _GUARDING
        return response

    def _log(self) -> None:
        self._logged_at = time.monotonic()
        if not (banner := self._switch.banner(self._clock.now())):
            self._logger.info(_GUARDING)
        elif banner.level is Level.ERROR:
            self._logger.error(banner.text)
        else:
            self._logger.warning(banner.text)
