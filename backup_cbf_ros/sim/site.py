"""Where a simulated robot is: in the user's map or geofence, or else in a round room."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from backup_cbf_ros.analysis.anchor import first_guess
from backup_cbf_ros.config.map_file import load_map
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.perception.envelope import Envelope, measure
from backup_cbf_ros.perception.keep_out import KeepOut
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.perception.readings import UNKNOWN, SensingError
from backup_cbf_ros.robots.ground.parameters import MODELS
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.ground.mapped import MapWalls
from backup_cbf_ros.sim.ground.shape import Points, Shape, points
from backup_cbf_ros.sim.room import furnish, room_radius

_ROOMY = 0.5  # m of clearance, for a simulation to start where the model would


class Site:
    """The filter `safety` is shown its walls exactly: no sensor is simulated.

    Attributes:
        world: The filter's problem, with those walls in its safe set.
        can_be_fenced: Whether its family has a geofence, and so a place on a plan.
        shape: The footprint, if it is a ground robot.
        map: The walls of `map.file`, if there is one.
        room: The centre and the radius of the round room, if there is one.
    """

    _keep_out: KeepOut  # these three only with a map
    _envelope: Envelope
    _shown: Points
    _is_cramped = False

    def __init__(self, safety: SafetyFilter) -> None:
        self._safety, values, self.world = safety, safety.config.values, safety.problem
        self.shape = Shape.from_values(values) if values["system.model"] in MODELS else None
        self.can_be_fenced = "geofence.keep_in" in values
        self.map: MapWalls | None = None
        self.room: tuple[float, float, float] | None = None
        model = self.world.model
        is_fenced = any(value for key, value in values.items() if key.startswith("geofence."))
        if self.shape and values["map.file"]:
            self._lay_out_map(self.shape)
        elif model.body and not is_fenced:
            x, y = first_guess(self.world)[list(model.body.pose[:2])]
            self.world, self.room = furnish(safety), (x, y, room_radius(safety.problem))
        elif safety.config.robot.senses(model):
            safety.set_obstacles(np.empty((0, 2)))

    @property
    def notes(self) -> list[str]:
        """What a user could not know from the configuration."""
        if self.room and self.shape:
            return [
                f"with no geofence and no map, the robot is in a round room {2 * self.room[2]:.3g} "
                "m across; --map FILE puts it in yours"
            ]
        if self._is_cramped:
            return ["no start was found with room in the map and the geofence: give --start"]
        return []

    def check_start(self, state: Array) -> None:
        """Refuse a start that is in a wall of the map."""
        if self.map and self.map.is_blocked(points(state[:2]))[0]:
            raise BackupCbfError(
                f"x={state[0]:g} y={state[1]:g} is in a part of the map that is kept out of"
            )

    def look_around(self, state: Array) -> None:
        """Give the filter the map's walls around the robot, as the node does in each cycle."""
        if not self.map:
            return
        with suppress(SensingError):  # deep in a wall, where the run has long been unsafe
            pose = Pose(complex(*state[:2]), state[2])
            near = self._keep_out.points(pose, Pose(), self._envelope)
            if near is not self._shown:
                self._safety.set_obstacles(np.column_stack([near.real, near.imag]))
                self._shown = near

    def survey(self, state: Array) -> Problem:
        """The `world`, with ranges for x and y over which the filter knows all the walls."""
        if not self.map:
            return self.world
        self.check_start(state)
        model, half = self.world.model, room_radius(self._safety.problem)
        self._envelope = replace(self._envelope, sight=self._envelope.sight + 2 * half)
        self.look_around(state)
        ranges = {name: (at - half, at + half) for name, at in zip("xy", state, strict=False)}
        return Problem(replace(model, ranges={**model.ranges, **ranges}))

    def _lay_out_map(self, shape: Shape) -> None:
        config = self._safety.config
        sensing, model = sensing_settings(config.values), self.world.model
        grid = load_map(sensing.map_file)
        self.map, self._shown = MapWalls(grid, sensing, shape), np.empty(0, complex)
        if (self.map.blocked | (grid.cells == UNKNOWN)).all():
            raise BackupCbfError(f"the map {sensing.map_file} has no cell that is known to be free")
        self._keep_out = KeepOut(grid, sensing.unknown_is_occupied, sensing.occupied_from)
        self._safety.set_obstacles(np.empty((0, 2)))
        self._envelope = measure(self._safety, sensing)
        start = first_guess(self.world)
        if config.values["system.initial_state"] is None:
            start = self._roomy(self.map, shape, start)
        constraints = [*model.constraints, self.map]
        self.world = Problem(replace(model, constraints=constraints, initial_state=start.tolist()))

    def _roomy(self, walls: MapWalls, shape: Shape, usual: Array) -> Array:
        """The `usual` start if it is on open floor, or else the place with the most room."""
        places, rooms = walls.open_places()
        if (rooms - np.abs(places - complex(*usual[:2]))).max() > shape.reach + _ROOMY:
            return usual
        states = np.tile(usual, (len(places), 1))
        states[:, :2] = np.column_stack([places.real, places.imag]).round(2)
        rooms = np.minimum(rooms - shape.reach, self.world.data_values(states))
        self._is_cramped = rooms.max() <= 0
        return np.asarray(states[rooms.argmax()])

    @property
    def width(self) -> float:
        """Metres across all that there is to run into."""
        sides = [np.ptp(self.world.model.ranges.get(name, (0.0, 0.0))) for name in "xy"]
        across = abs(self.map.outline[2] - self.map.outline[0]) if self.map else 0.0
        return max(math.hypot(*sides), across)
