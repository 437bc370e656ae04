"""Whether the filter guards the robot: the operator's switch, watch only, and the lifecycle."""

import math
from collections.abc import Callable
from enum import Enum

from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.runtime.health import Level, Notice


class Duty(Enum):
    """What reaches the robot. The values are those of `guard` in the diagnostics."""

    ON = "on"  # the filter's command
    OFF = "off"  # the legacy command
    WATCH_ONLY = "watch only"  # likewise
    INACTIVE = "inactive"  # nothing

    @property
    def label(self) -> str:
        """What each reason and report starts with while the robot is not guarded."""
        return f"NOT GUARDING ({self.value})"


class Switch:
    """Calls each of its `observers` with the duty before, whenever `duty` has changed."""

    def __init__(self, values: Values) -> None:
        self.observers: list[Callable[[Duty], None]] = []
        self.duty = Duty.ON
        self._is_enabled: bool = values["guard.start_enabled"]
        self._is_active = not values["node.managed"]
        self._off_since = math.inf  # set by a cycle, as simulated time may not have begun
        self.follow_config(values)

    def follow_config(self, values: Values) -> None:
        """Take up the live keys."""
        self._watches: bool = values["guard.watch_only"]
        self._limit: float = values["guard.max_off_time"] or math.inf
        self._update()

    def enable(self, is_enabled: bool) -> None:
        """Switch on or off. Switching off again starts the time limit anew."""
        self._is_enabled, self._off_since = is_enabled, math.inf
        self._update()

    def activate(self, is_active: bool) -> None:
        """Follow the lifecycle."""
        self._is_active = is_active
        self._update()

    def follow_time(self, now: float) -> None:
        """Switch on once the time limit is up."""
        if self.duty is Duty.OFF:
            self._off_since = min(self._off_since, now)
            if not self._time_left(now):
                self.enable(True)

    def banner(self, now: float) -> Notice | None:
        """Why the robot is not guarded and what would end that, or None if it is."""
        if self.duty is Duty.ON:
            return None
        level, text = Level.WARN, "commands are relayed unchanged while guard.watch_only is true"
        if self.duty is Duty.INACTIVE:
            text = "nothing is sent until a lifecycle manager activates the node"
        elif self.duty is Duty.OFF:
            left = self._time_left(now)
            span = f"for {left:.1f} s more, or until" if left < math.inf else "until"
            level, text = Level.ERROR, f"commands are relayed unchanged {span} ~/enable is set true"
        return Notice(level, f"{self.duty.label}: {text}", gist=self.duty.label)

    def _time_left(self, now: float) -> float:
        return max(self._limit - max(now - self._off_since, 0.0), 0.0)

    def _update(self) -> None:
        before = self.duty
        if not self._is_active:
            self.duty = Duty.INACTIVE
        elif not self._is_enabled:
            self.duty = Duty.OFF
        else:
            self.duty = Duty.WATCH_ONLY if self._watches else Duty.ON
        if self.duty is not before:
            for observer in self.observers:
                observer(before)
