"""How far around the robot things matter, worked out from the filter's own limits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.perception.guarded import Guarded
from backup_cbf_ros.perception.native import Kernels
from backup_cbf_ros.perception.settings import SensingSettings

_SLACK = 0.15  # m of room for the robot to move in before the next scan moves the frontier
_LOOK_AHEAD = 1.0  # m beyond the sight
_FORESIGHT = 2.5  # s
_FINEST_SPACING, _WIDEST_SPACING = 0.02, 0.1  # m
_AXES = "linear.x", "linear.y", "angular.z"
_ANY_TURN_RATE = math.tau  # rad/s, for a robot that is not commanded one


@dataclass(frozen=True)
class Envelope:
    """The robot's size and reach. Distances are in metres from the base's origin."""

    footprint: Footprint
    margin: float
    speed: float  # m/s at most
    turn_rate: float  # rad/s at most
    sight: float  # no backup trajectory gets this far before the readings are stale
    unseen_travel: float  # the way to a stop from the speed allowed into the unseen
    forward: int | None  # which commands are speeds along x and y
    sideways: int | None
    stops: tuple[float, ...]  # the way to a stop, from evenly spaced speeds from 0 to the top
    kernels: Kernels | None = None  # with which that space is searched, if the filter compiles

    def stopping_distance(self, speed: float) -> float:
        """At least the way to a stop from `speed` in m/s, from when the filter knows of a cause."""
        return float(np.interp(speed, np.linspace(0.0, self.speed, len(self.stops)), self.stops))

    def reach_of(self, speed: Any) -> Any:
        """Something at this `speed`, in m/s, may soon matter from this far off."""
        return self.outlook + speed * _FORESIGHT

    @cached_property
    def probe_offset(self) -> float:
        """The robot may move toward a side if the sensors see this far beyond it."""
        return self.margin + _SLACK

    @cached_property
    def outlook(self) -> float:
        """A look along the driver's course may heed things this far off."""
        return self.sight + _LOOK_AHEAD

    @cached_property
    def swing(self) -> float:
        """Turning in place can bring the robot up against anything this close."""
        return self.footprint.outer_radius + self.probe_offset

    @cached_property
    def spacing(self) -> float:
        """Between frontier points: so close that the footprint cannot slip through."""
        x_min, x_max, y_min, y_max = self.footprint.bounds
        return max(min(_WIDEST_SPACING, (x_max - x_min) / 2, (y_max - y_min) / 2), _FINEST_SPACING)

    @cached_property
    def frontier_from(self) -> float:
        """Unseen space nearer than this limits the speed; farther off, it is an obstacle."""
        return self.swing + self.unseen_travel


def measure(safety: Guarded, settings: SensingSettings) -> Envelope:
    """The envelope of the filter's present problem."""
    problem, body = safety.problem, safety.problem.model.body
    if body is None:
        raise ConfigError("sensors and maps need a model with a body")
    largest = np.maximum(problem.input_max, -problem.input_min).tolist()
    top = dict(zip(problem.inputs, largest, strict=True))
    forward, sideways, turn = (safety.twist_axes.get(axis, "") for axis in _AXES)
    speeds: dict[str, float] = {name: top[name] for name in (forward, sideways) if name}
    speed = math.hypot(*speeds.values())
    margin = float(body.margin(problem.model.constants))
    # Points are culled around the pose of a reading or, for a map, around the last pose heard.
    timeouts = [sensor.timeout for sensor in settings.sensors if sensor.is_mounted]
    wait = max([settings.pose_timeout, *timeouts])
    latency = safety.settings.delay + safety.settings.period
    travel = _stopping_distance(safety, speeds) + speed * (wait + latency)
    creep = {name: min(limit, settings.unseen_speed) for name, limit in speeds.items()}
    index = {name: i for i, name in enumerate(problem.inputs)}
    return Envelope(
        footprint=body.footprint,
        margin=margin,
        speed=speed,
        turn_rate=top.get(turn, _ANY_TURN_RATE),
        sight=body.footprint.outer_radius + margin + _SLACK + travel,
        unseen_travel=_stopping_distance(safety, creep) + max(creep.values(), default=0) * latency,
        forward=index.get(forward),
        sideways=index.get(sideways),
        stops=tuple(
            _stopping_distance(safety, {name: share * top for name, top in speeds.items()})
            + share * speed * latency
            for share in (0.0, 0.25, 0.5, 0.75, 1.0)
        ),
    )


def _stopping_distance(safety: Guarded, speeds: dict[str, float]) -> float:
    """The length of the longest backup trajectory from these speeds."""
    problem = safety.problem
    assert problem.model.body is not None
    state = [speeds.get(name, 0.0) for name in problem.states]
    x, y, _ = problem.model.body.pose
    paths = (safety.backup_trajectory(state, backup) for backup in problem.backups)
    return max(float(np.hypot(np.diff(path[:, x]), np.diff(path[:, y])).sum()) for path in paths)
