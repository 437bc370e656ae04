"""A held command among people who walk straight: the run behind `simulate --person`."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.result import FilterResult
from backup_cbf_ros.parameters.declaration import members
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.perception.settings import SCANNER_TYPES
from backup_cbf_ros.sim.ground.drive import Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.drivers import held
from backup_cbf_ros.sim.ground.people import Person
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.shape import Points, Shape, box, points
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World
from backup_cbf_ros.sim.offline import Offline, offline
from backup_cbf_ros.sim.track_log import TrackLog

LONGEST = 600.0  # s
_PACE = 1.2  # m/s, of a person who is timed to meet the robot
_FIRST, _BETWEEN, _AFTER = 3.0, 2.0, 5.0  # s to the first such meeting, to the next, to the end
_STEP = 0.1  # s between the poses of the unfiltered course
_ELBOW_ROOM = 1.0  # m from the walls to anyone, beyond the robot's stopping distance


@dataclass(frozen=True)
class Encounter:
    """What happened. With no filter, `results` is empty and `tracks` is None."""

    config: Config
    world: World
    people: Sequence[Person]
    trip: Trip
    results: Sequence[FilterResult]  # one for each cycle of the trip
    tracks: TrackLog | None


class _Recorded(Filtered):
    def reset(self) -> None:
        super().reset()
        self.tracks = TrackLog()

    def command(self, now: float, wanted: Vector) -> Vector:
        command = super().command(now, wanted)
        tracks = self.surroundings.tracks if self.surroundings else ()
        self.tracks.add(tracks, complex(self.state[0], self.state[1]))
        return command


def simulated(config: Config) -> Offline:
    """The configuration without what only ROS could supply. Refuses a robot that cannot see."""
    sensing = sensing_settings(config.values)
    lidars = [each for each in sensing.sensors if each.type in SCANNER_TYPES]
    if "robot.braking" not in config.values or not lidars:
        raise BackupCbfError("--person needs a ground robot with a lidar, such as jackal")
    config, notes = offline(config)
    others = [each for each in sensing.sensors if each not in lidars]
    notes += [f"{each.key} is left out: only lidars and cameras are simulated" for each in others]
    changes: dict[str, object] = {f"{each.key}.type": "none" for each in others}
    changes |= {f"{each.key}.mount": [0.0] * 6 for each in lidars if not each.mount}
    for name in members(config.values, "exclusion_zones"):
        key = f"exclusion_zones.{name}"
        if named := config.values[f"{key}.sensors"]:
            kept = [each.name for each in lidars if each.name in named]
            changes[f"{key}.sensors"] = kept or None
            if not kept and config.values[f"{key}.enabled"]:
                changes[f"{key}.enabled"] = False
                notes.append(f"{key} is left out, as its sensors are")
    return Offline(config.updated(changes) if changes else config, notes)


def run_encounter(
    config: Config,
    start: Vector,
    command: Vector,
    walks: Sequence[Sequence[float]],
    duration: float | None,
    *,
    filtered: bool,
) -> Encounter:
    """Each of the `walks` is x, y, vx and vy at the start, or empty to cross the robot's way."""
    meetings = [_FIRST + _BETWEEN * i for i in range(sum(not walk for walk in walks))]
    last = max(meetings, default=_FIRST)
    duration = min(last + _AFTER, LONGEST) if duration is None else duration
    if not 0 < duration <= LONGEST:
        raise BackupCbfError(f"with --person, --duration must be above 0 and at most {LONGEST:g} s")
    course = _course(config, start, command, max(duration, last))
    people = [_walker(walk, duration) for walk in walks if walk]
    for i, time in enumerate(meetings):
        x, y, yaw = course[round(time / _STEP)][:3]
        velocity = cmath.rect(_PACE, yaw + (-1) ** i * math.pi / 2)
        place = complex(x, y) - velocity * time
        people.append(_walker([place.real, place.imag, velocity.real, velocity.imag], duration))

    places = [points([state[:2] for state in course]), *(each.places for each in people)]
    world = _world(config, np.concatenate(places))
    guard = _Recorded(config) if filtered else Unguarded()
    trip = drive(config, world, start, held(*command), guard, duration, people=people)
    if isinstance(guard, _Recorded):
        results = guard.results[: len(trip.times)]
        return Encounter(config, world, people, trip, results, guard.tracks)
    return Encounter(config, world, people, trip, (), None)


def _course(config: Config, start: Vector, command: Vector, duration: float) -> list[list[float]]:
    """The states of the robot with no filter."""
    plant = Plant.from_values(config.values, start)
    states = [plant.state]
    for _ in range(math.ceil(duration / _STEP)):
        plant.step(command, _STEP)
        states.append(plant.state)
    return states


def _walker(walk: Sequence[float], duration: float) -> Person:
    times = np.array([0.0, duration])
    return Person(times, complex(*walk[:2]) + complex(*walk[2:]) * times)


def _world(config: Config, places: Points) -> World:
    """The geofence made solid, and with no `keep_in` a room whose walls hold nobody up."""
    fence = World.from_geofence(config.values)
    if config.values["geofence.keep_in"]:
        return fence
    stop = config.problem.model.horizon * float(config.problem.input_max[0]) / 2
    room = _ELBOW_ROOM + Shape.from_values(config.values).reach + stop
    x, y = places.real, places.imag
    middle = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    return replace(fence, room=box(*middle, np.ptp(x) + 2 * room, np.ptp(y) + 2 * room))
