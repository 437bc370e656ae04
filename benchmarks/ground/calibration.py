"""Calibrate the MuJoCo bases on several floors, and compare the figures with the truth.

Run it as `python -m benchmarks.ground.calibration`.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from types import SimpleNamespace as Message
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.calibration.ground.caution import stopping_distance
from backup_cbf_ros.calibration.ground.figures import calibrate
from backup_cbf_ros.calibration.recording import Recording
from backup_cbf_ros.calibration.rewrite import settle
from backup_cbf_ros.config import Config
from backup_cbf_ros.config.config import config_from_values
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.drive import TICK, Conditions, Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import on_plant, robot_config

HALL = World(
    room=[(-4, -5), (8, -5), (8, 5), (-4, 5)],
    blocks=[
        [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)] for x in (-3, 1, 5) for y in (-4.5, 3.5)
    ],
)
FLOORS = [("turtlebot4", 1.0), ("turtlebot4", 0.5), *(("jackal", g) for g in (1.0, 0.5, 0.2))]
START = 1_700_000_000.0  # s, the stamp at which a drive begins
ORIGIN = (0.0, 0.0, 0.0)
_AVERAGED = 0.2  # s, of the odometry's twist


class Recorder(Unguarded):
    """Keeps (topic, arrival, message) as a bag would. `sends` may hold a command back."""

    def __init__(self, config: Config, sends: Callable[[float, Vector], bool]) -> None:
        self.entries: list[tuple[str, float, Any]] = []
        self._twist, self._sends = Plant.from_values(config.values, ORIGIN).twist, sends
        self._recent: list[tuple[float, Vector]] = []

    def add_state(self, time: float, state: Vector) -> None:
        self._recent = [each for each in self._recent if each[0] > time - _AVERAGED]
        self._recent.append((time, self._twist(state[3:])))
        turn = Message(x=0.0, y=0.0, z=math.sin(state[2] / 2), w=math.cos(state[2] / 2))
        pose = Message(position=Message(x=state[0], y=state[1], z=0.0), orientation=turn)
        twist = _twist(*np.mean([each[1] for each in self._recent], axis=0).tolist())
        message = Message(
            header=_header(time, "odom"), child_frame_id="base_link",
            pose=Message(pose=pose), twist=Message(twist=twist),
        )  # fmt: skip
        self.entries.append(("state", time + 0.002, message))

    def add_scan(self, time: float, scan: Scan) -> None:
        fields = {name: value for name, value in vars(scan).items() if name != "frame"}
        self.entries.append(("scan", time + 0.15, Message(header=_header(time, "laser"), **fields)))

    def command(self, now: float, wanted: Vector) -> Vector:
        if self._sends(now, wanted):
            self.entries.append(("cmd_vel", now, _twist(*self._twist(wanted))))
        return wanted


def _twist(forward: float, left: float, turn: float) -> Message:
    return Message(linear=Message(x=forward, y=left, z=0.0), angular=Message(x=0.0, y=0.0, z=turn))


def _header(time: float, frame: str) -> Message:
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Message(stamp=Message(sec=int(START) + sec, nanosec=nanosec), frame_id=frame)


def plan(config: Config, hold: float = 1.4, rest: float = 1.3) -> list[tuple[float, Vector]]:
    """The manual's manoeuvres, as seconds and a command to hold for them."""
    top, back = config.problem.input_max, config.problem.input_min
    axes = np.eye(len(top))
    moves = [axes[0] * each for each in (top, back, top, back, 0.7 * top, 0.7 * back)]
    if "steering" in config.problem.inputs:
        slalom = [(0.7, top * [0.25, side]) for side in (0, 1, 0, -1, 0, -1, 1, 0)]
        spans = [hold * (1.5 if move[0] < 0 else 0.7) for move in moves]  # it reverses slowly
        rests = [(2 * rest, 0 * top)] * len(moves)
        return [*itertools.chain(*zip(zip(spans, moves, strict=True), rests, strict=True)), *slalom]
    moves += [axis * top * share for axis in axes[1:] for share in (1, -1, 0.6, -0.6)]
    return [each for move in moves for each in ((hold, move), (rest, 0 * top))]


def record(
    config: Config,
    conditions: Conditions,
    moves: list[tuple[float, Vector]] | None = None,
    world: World = HALL,
    slew: float = math.inf,
    sends: Callable[[float, Vector], bool] = lambda time, command: True,
) -> list[tuple[str, float, Any]]:
    """Drive the moves with a thumb that wobbles, and moves `slew` of the stick's range a second."""
    moves = [(1.0, 0 * config.problem.input_max), *(moves or plan(config))]
    ends = list(itertools.accumulate(seconds for seconds, _ in moves))
    stick, most = (
        np.zeros(len(moves[0][1])),
        slew * config.settings.period * config.problem.input_max,
    )

    def thumb(time: float, state: Vector) -> Vector:
        wanted = np.asarray(moves[min(int(np.searchsorted(ends, time)), len(moves) - 1)][1])
        wobble = 0.0 if math.isinf(slew) else 0.02 * (1 + math.sin(5 * time))
        stick[:] += np.clip(wanted * (1 - wobble) - stick, -most, most)
        return list(stick.round(9))

    recorder = Recorder(config, sends)
    drive(config, world, ORIGIN, thumb, recorder, ends[-1], conditions)
    return sorted(recorder.entries, key=lambda entry: entry[1])


def recording_of(config: Config, entries: list[tuple[str, float, Any]]) -> Recording:
    """As if the entries had been heard."""
    recording = Recording(config)
    takers = {name: recording.receiver(name, "geometry_msgs/msg/Twist") for name in recording.needs}
    for name, arrival, message in entries:
        takers[name](message, START + arrival)
    return recording


class Trial(NamedTuple):
    """One base on one floor."""

    config: Config  # calibrated, with filter.alpha 20
    conditions: Conditions
    notes: list[str]

    def stops(self, speed: float) -> tuple[float, float]:
        """Metres to rest from a speed, which may be negative: in truth, and by the figures."""
        values, prefix = self.config.values, "robot.reverse_" if speed < 0 else "robot."
        assert self.conditions.plant and self.conditions.delay is not None
        plant = self.conditions.plant(values, ORIGIN)
        plant.step((speed, 0.0), 3.0)
        start, farthest = complex(*plant.state[:2]), 0.0
        plant.step((speed, 0.0), self.conditions.delay)
        for _ in range(round(3.0 / TICK)):
            plant.step((0.0, 0.0), TICK)
            farthest = max(farthest, abs(complex(*plant.state[:2]) - start))
        figures = values["filter.delay"], values[prefix + "lag"], values[prefix + "braking"]
        return farthest, stopping_distance(abs(speed), *figures)

    def charges(self) -> Iterator[tuple[float, float]]:
        """The least and the last clearance, at full speed into a dead end, each way."""
        top, guard = self.config.values["robot.max_speed"], Filtered(self.config)
        far = 0.5 + 2 * top
        dead_ends = World(room=[(-far, -0.9), (far, -0.9), (far, 0.9), (-far, 0.9)])
        for speed in (top, -top):
            guard.reset()
            held = (speed, 0.0)
            trip = drive(
                self.config, dead_ends, ORIGIN, lambda *_, u=held: u, guard, 5.0, self.conditions
            )
            yield trip.closest, far - abs(trip.states[-1][0])


def trial(robot: str, grip: float, seed: int = 0) -> Trial:
    """Calibrate from the shipped file, on a base with 0.03 s more delay than that says."""
    config = robot_config(robot)
    conditions = on_plant(Conditions(seed=seed), "mujoco", grip)
    conditions = replace(conditions, delay=config.settings.delay + 0.03)
    moves = plan(config, rest=1.3 if grip > 0.3 else 1.8)
    result = calibrate(recording_of(config, record(config, conditions, moves, slew=12.0)))
    values = {**config.given, **settle(config, result.figures), "filter.alpha": 20.0}
    return Trial(config_from_values(values), conditions, result.notes)


def main() -> None:
    """Print the table of docs/calibration.md."""
    print("| base | grip | delay, true / written (s) | lag (s) | braking (m/s²) ", end="")
    print("| stop, true / written (m) | closest (m) |\n" + "| --- " * 7 + "|")
    for robot, grip in FLOORS:
        done = trial(robot, grip)
        values = done.config.values
        true, written = done.stops(values["robot.max_speed"])
        print(
            f"| `{robot}` | {grip:g} | {done.conditions.delay:.3f} / {values['filter.delay']:.3f} "
            f"| {values['robot.lag']:g} | {values['robot.braking']:g} "
            f"| {true:.3f} / {written:.3f} | {min(least for least, _ in done.charges()):.3f} |"
        )


if __name__ == "__main__":
    main()
