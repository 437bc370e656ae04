"""All that touches ir-sim. It moves the robot and the crowd, casts the beams and finds contacts."""

import contextlib
import importlib
import io
import math
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.shape import Points, Shape, points
from benchmarks.environments import borrow_peer
from benchmarks.ground.crowds.scenes import START, Entry, Scene

REQUIREMENT = "ir-sim==2.12.0"
STEP = 0.025  # s: it divides the robots' periods and delays
LIDAR = Lidar()  # only its figures, so that both simulators have the same sensor


@cache
def load_irsim() -> Any:
    """The package, which is installed on first use."""
    borrow_peer("ir-sim", [REQUIREMENT])
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it reports its search for a screen
            return importlib.import_module("irsim")
    except ImportError as error:
        raise SystemExit(
            f"{REQUIREMENT} does not load ({error}). To install it anew, delete its folder in "
            "~/.cache/backup_cbf_ros_benchmarks"
        ) from None


class Simulator:
    """One seed of a scene, with the robot that the `values` of a configuration describe."""

    def __init__(self, values: Mapping[str, Any], scene: Scene, seed: int) -> None:
        layout, self._noise = map(np.random.default_rng, ([seed, 1], [seed, 2]))
        world = {
            # In the other modes, a contact stops people or pushes the robot.
            "world": {"step_time": STEP, "collision_mode": "unobstructed"},
            "robot": [_robot(values)],
            "obstacle": scene.obstacles(layout),
        }
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "world.yaml"
            file.write_text(yaml.safe_dump(world))
            self._env = load_irsim().make(str(file), headless=True, log_level="ERROR", seed=seed)
        self._robot = self._env.robot
        self._robot.sensors = []  # or it would scan at every step, whatever its rate
        self._movers = [each for each in self._env.obstacle_list if not each.static]

    def close(self) -> None:
        self._env.end()

    def step(self, command: Vector) -> None:
        """Hold the robot's `command` for one `STEP`."""
        self._env.step(np.array(command, dtype=float).reshape(2, 1))

    @property
    def state(self) -> list[float]:
        """The robot's true (x, y, yaw, v, omega)."""
        return [*self._robot.state[:3, 0].tolist(), *self._robot.velocity[:, 0].tolist()]

    @property
    def touched(self) -> set[int]:
        """The ids of all that overlap the robot."""
        return {each.id for each in self._robot.collision_obj}

    @property
    def places(self) -> list[complex]:
        """The middle of each thing that moves."""
        return [complex(each.state.item(0), each.state.item(1)) for each in self._movers]

    def outlines(self, *, moving: bool) -> list[Points]:
        """Of the things that move, or of the walls."""
        chosen = [each for each in self._env.obstacle_list if each.static != moving]
        return [points(each.vertices.T) for each in chosen]

    def scan(self) -> Scan:
        """A scan from where the robot is, with all beams at once."""
        # Noise gets a generator of its own, so that wanderers' goals do not depend on the method.
        shared = importlib.import_module("irsim.config").env_param
        goals, shared.rng = shared.rng, self._noise
        self._robot.lidar.step(self._robot.state[:3])
        shared.rng = goals
        scan = self._robot.get_lidar_scan()
        # It clips what is out of range, where a driver would follow REP 117.
        beyond = np.where(scan["ranges"] > scan["range_min"], math.inf, -math.inf)
        ranges = np.where(scan["valid"], scan["ranges"], beyond)
        first, step = scan["angle_min"], scan["angle_increment"]
        return Scan(ranges, first, step, scan["range_min"], scan["range_max"])


def _robot(values: Mapping[str, Any]) -> Entry:
    shape, mount = Shape.from_values(values), values["scan.mount"]
    corners = [[corner.real, corner.imag] for corner in shape.corners.tolist()]
    fastest = [values["robot.max_speed"], values["robot.max_turn_rate"]]
    # One limit serves both ways. It brakes as weakly as the file allows, and starts no harder.
    changes = [values["robot.braking"], values["robot.turn_braking"]]
    lidar = {
        "name": "lidar2d",
        "number": LIDAR.beams,
        "angle_range": math.tau * (1 - 1 / LIDAR.beams),  # it puts a beam on both ends
        "range_min": LIDAR.range_min,
        "range_max": LIDAR.range_max,
        "noise": True,
        "std": LIDAR.noise,
        "offset": [mount[0], mount[1], mount[5]],
    }
    return {
        "kinematics": {"name": "diff"},
        "shape": (
            {"name": "circle", "radius": shape.radius}
            if shape.radius
            else {"name": "polygon", "vertices": corners}
        ),
        "state": [START.real, START.imag, 0.0],
        "vel_min": [-limit for limit in fastest],
        "vel_max": fastest,
        "acce": changes,
        "sensors": [lidar],
    }
