"""The systems of the contract suite: those in systems/, and every shipped configuration."""

import functools
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config import load_config
from support.contract_plants import Arm, Ground, Multirotor, Quadrotor, Written

_SUPPORT = Path(__file__).parent
OWN = {path.stem: path for path in sorted(_SUPPORT.glob("systems/*.yaml"))}
SHIPPED = {path.stem: path for path in sorted(_SUPPORT.parents[1].glob("config/*.yaml"))}


@dataclass
class Case:
    """A configuration, and how to test it. The defaults suit a ground robot."""

    name: str
    seconds: float = 6.0
    step: float = 0.005  # s: the plant's longest, and so how finely safety is judged
    start: tuple = ()  # default: the initial state
    delay: float = 0.2  # s
    disturbance: dict = field(default_factory=dict)  # none, where the backup only brakes

    @property
    def path(self):
        return {**OWN, **SHIPPED}[self.name]

    @functools.cached_property
    def config(self):
        return load_config(self.path)

    @functools.cached_property
    def plant(self):
        model = self.config.values["system.model"]
        if model is None:
            return Written(self.path)
        if model == "arm":
            return Arm(self.config.values)
        if model == "multirotor":
            return Multirotor(self.config.values)
        return Quadrotor() if model == "quadrotor" else Ground(self.config)

    @property
    def initial_state(self):
        start = self.start or self.config.problem.model.initial_state
        return [float(x) for x in start[: len(self.config.measured)]]

    @property
    def room(self):
        """Each margin at the start: the scale for what counts as close, or as tiny."""
        return self.plant.margins([self.initial_state])[0]

    @property
    def tolerance(self):
        """The promised 1e-6, and as much tighter as the system is smaller than 1."""
        return 1e-6 * np.minimum(self.room, 1.0)

    def disturbed(self):
        return {f"system.disturbance.{name}": bound for name, bound in self.disturbance.items()}

    def filter(self, overrides=None):
        safety = SafetyFilter.from_yaml(self.path, overrides)
        if safety.problem.model.body:
            safety.set_obstacles(self.plant.points)
        return safety


_TUNED = [
    Case("pendulum", 3.0, 0.0025, (0, 0), disturbance={"omega": 0.2}),
    Case("oscillator", 4.0, 0.001, (0, 0), disturbance={"v": 1.0}),
    Case("lift", 12.0, 0.01, (0, 0, 0), disturbance={"z": 0.05, "a": 0.1}),
    Case("cart_pole", 5.0, 0.004, (0, 0, 0, 0), disturbance={"omega": 0.02}),
    Case("nano_stage", 0.12, 1e-4, (0, 0), delay=0.002, disturbance={"v": 1e-3}),
    Case("tanker", 1600.0, 0.5, (5.4e6, 0), delay=20.0, disturbance={"northing": 0.1}),
    Case("reactor", 60.0, 0.05, (350,), delay=1.0, disturbance={"kelvin": 0.1}),
    Case("relay", 6.0, 0.005, (0, 0), disturbance={"v": 0.2}),
    Case("slalom", 10.0, 0.002, (0, 0, 0, 0), disturbance={"heading": 0.05}),
    Case("foil", 10.0, 0.002, (0, 0)),
    Case("double_integrator", 10.0, disturbance={"v": 0.1}),
    Case("lane_keeping", 8.0, disturbance={"Y": 0.1}),
    Case("lane_keeping_aggressive", 6.0),
    Case("aeroplane", 6.0),
    Case("px4", 8.0, start=(12, 12, 11, 0, 0, 0)),
    Case("ardupilot", 8.0, start=(14, 14, 11, 0, 0, 0)),
    Case("arm", 3.0, 0.005, (0, 0.5, 1.2, 0.5, 0), delay=0.05),
    Case("quadrotor", 1.5, 0.002, delay=0.03),
]
CASES = {name: Case(name) for name in {**OWN, **SHIPPED}} | {case.name: case for case in _TUNED}
DISTURBED = [name for name, case in CASES.items() if case.disturbance]
