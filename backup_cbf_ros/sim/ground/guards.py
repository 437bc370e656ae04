"""What can stand between a simulated driver and the wheels."""

from typing import Protocol

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.result import FilterResult
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.surroundings import build_surroundings


class Guard(Protocol):
    """What stands between the driver and the wheels."""

    def add_state(self, time: float, state: Vector) -> None: ...
    def add_scan(self, time: float, scan: Scan) -> None: ...
    def command(self, now: float, wanted: Vector) -> Vector: ...


class Unguarded:
    """Passes every command."""

    def add_state(self, time: float, state: Vector) -> None:
        self.time, self.state = time, state

    def add_scan(self, time: float, scan: Scan) -> None:
        self.scan = scan

    def command(self, now: float, wanted: Vector) -> Vector:
        return wanted


class Filtered(Unguarded):
    """The safety filter, fed as the node feeds it."""

    def __init__(self, config: Config) -> None:
        self.safety = SafetyFilter(config)
        self.reset()

    def reset(self) -> None:
        """Start a new drive, which is much quicker than building a new filter."""
        self.safety.reset()
        self.results: list[FilterResult] = []
        self.surroundings = build_surroundings(self.safety)

    def add_state(self, time: float, state: Vector) -> None:
        super().add_state(time, state)
        if self.surroundings:
            self.surroundings.add_pose(time, (state[0], state[1], state[2]))

    def add_scan(self, time: float, scan: Scan) -> None:
        if self.surroundings:
            is_named = f"sensors.{scan.frame}.mount" in self.safety.config.values
            self.surroundings.add_scan(scan.frame if is_named else "scan", scan, time)

    def command(self, now: float, wanted: Vector) -> Vector:
        age = now - self.time
        if fault := self.surroundings and self.surroundings.update(now):
            self.results.append(self.safety.fallback(self.state, fault, age=age))
        else:
            self.results.append(self.safety.filter(self.state, wanted, age=age))
        return self.results[-1].command
