"""Whether each neighbour's odometry can be believed, before it reaches the surroundings."""

import math
from typing import Any

from backup_cbf_ros.perception.messages import read_odometry
from backup_cbf_ros.perception.surroundings import Surroundings
from backup_cbf_ros.runtime.watchdog import Watchdog


class NeighbourWatch:
    """A message that is refused counts as none, so its neighbour falls silent.

    Attributes:
        heeded: The settings of each neighbour, by its name.
        frames: The frame of each one's last usable message.
    """

    def __init__(self, world: Surroundings) -> None:
        self._world = world
        self.heeded = {each.name: each for each in world.settings.motion.neighbours}
        self.frames: dict[str, str] = {}
        self._watchdogs = {
            name: Watchdog(f"neighbour {name}", each.timeout, size=4)
            for name, each in self.heeded.items()
        }
        # A watchdog's own age takes a stamp from another clock for fresh.
        self._measured_at: dict[str, float] = {}

    def drop(self, name: str) -> None:
        """Heed this one no longer."""
        del self.heeded[name], self._watchdogs[name]
        self._world.drop_neighbour(name)

    def receive(
        self, name: str, message: Any, now: float, stamp_age: float, coarse: bool = False
    ) -> None:
        """Take an Odometry. The times are as for `Watchdog.receive`."""
        watchdog, (place, velocity, frame) = self._watchdogs[name], read_odometry(message)
        numbers = place.real, place.imag, velocity.real, velocity.imag
        watchdog.receive(numbers, now, stamp_age, coarse)
        if watchdog.fault(now) is None:
            self._measured_at[name], self.frames[name] = watchdog.measured_at, frame
            self._world.add_neighbour(name, watchdog.measured_at, numbers[:2], numbers[2:], frame)

    def ages(self, now: float) -> dict[str, float]:
        """Seconds since each one's last usable measurement: infinite if there was none."""
        return {name: max(now - self._measured_at.get(name, -math.inf), 0) for name in self.heeded}

    def silent(self, now: float) -> list[str]:
        """The names of those that are older than their timeouts."""
        return [name for name, age in self.ages(now).items() if age > self.heeded[name].timeout]

    def refusal(self, name: str, now: float) -> str | None:
        """Why a neighbour that does publish is not heard."""
        watchdog = self._watchdogs[name]
        return watchdog.fault(now) if watchdog.is_arriving(now) else None

    def explained(self, fault: str, now: float) -> str:
        """A `fault` of the surroundings, or the refusal that is behind it."""
        kind, name, *_ = *fault.split(" ", 2), ""
        return (kind == "neighbour" and name in self.heeded and self.refusal(name, now)) or fault
