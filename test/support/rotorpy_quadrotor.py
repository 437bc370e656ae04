"""rotorpy's Hummingbird, with its aerodynamics, flown in the hall of config/quadrotor.yaml.

Its rotors lie on the diagonals of its body, so the filter's body frame is turned by 45 degrees.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from support import quadrotor_plant as hall

PERIOD = 0.01  # s
# Standard deviations: m, m/s, a quarter of a radian (so 0.46 degrees), rad/s, of the top speed.
NOISE = np.repeat([0.01, 0.03, 0.002, 0.02, 0.001], [3, 3, 3, 3, 4])
_STEPS = 2  # in a period
_TURN = Rotation.from_euler("z", 45, degrees=True)
_ROTORS = [0, 3, 2, 1]  # rotorpy's index of front, left, back and right, and the reverse


@dataclass(frozen=True)
class Conditions:
    """What the filter is not told."""

    wind: object = (0.0, 0.0, 0.0)  # m/s, or a function of time
    mass: float = 1.0  # of the mass in the file
    noise: float = 0.0  # of NOISE
    velocity_bias: tuple = (0.0, 0.0, 0.0)  # m/s
    dither: float = 0.0  # standard deviation of each of the pilot's rotor commands
    delay: int = 0  # periods


CALM = Conditions()


@dataclass
class Flight:
    states: np.ndarray  # the true ones, between the samples too
    commands: np.ndarray  # for each cycle
    results: list

    @property
    def clearances(self):
        return np.array([hall.clearances(state) for state in self.states])

    @property
    def closest(self):
        return self.clearances.min()

    def variation(self, seconds):
        """Total variation of one rotor's command in a second, over the last `seconds`."""
        late = self.commands[-round(seconds / PERIOD) - 1 :]
        return np.abs(np.diff(late, axis=0)).mean() / PERIOD


def fly(safety, stick, seconds, conditions=CALM, start=(0.0, 0.0, 2.0), seed=0):
    """`stick(time)` goes to the pilot; None is a lost link. With no `safety` it ends outside."""
    figures = quad_params | {"mass": conditions.mass * quad_params["mass"]}
    accuracy = {"method": "RK23", "first_step": PERIOD / _STEPS, "atol": 1e-3, "rtol": 1e-2}
    vehicle, rng = Multirotor(figures, integrator_kwargs=accuracy), np.random.default_rng(seed)
    truth = {"x": np.array(start, dtype=float), "v": np.zeros(3), "w": np.zeros(3)}
    truth |= {"q": _TURN.inv().as_quat(), "rotor_speeds": np.full(4, hall.HOVER * hall.TOP_SPEED)}
    in_flight = deque([np.full(4, hall.HOVER)] * conditions.delay)
    states, commands, results = [_state(truth)], [], []
    if safety:
        safety.reset()
    for cycle in range(round(seconds / PERIOD)):
        time, wind = cycle * PERIOD, conditions.wind
        measured = states[-1] + conditions.noise * NOISE * rng.normal(size=16)
        measured[3:6] += conditions.velocity_bias
        held = stick(time)
        dither = conditions.dither * rng.normal(size=4)
        command = None if held is None else hall.pilot(measured, held) + dither
        if safety:
            results.append(safety.filter(measured, command))
            command = results[-1].command
        elif hall.clearances(states[-1]).min() < -0.1:
            break
        commands.append(command)
        in_flight.append(command)
        control = {"cmd_motor_speeds": hall.TOP_SPEED * in_flight.popleft()[_ROTORS]}
        truth["wind"] = np.array(wind(time) if callable(wind) else wind, dtype=float)
        for _ in range(_STEPS):
            truth = vehicle.step(truth, control, PERIOD / _STEPS)
            states.append(_state(truth))
    return Flight(np.array(states), np.array(commands), results)


def _state(truth):
    sigma = (Rotation.from_quat(truth["q"]) * _TURN).as_mrp()
    speeds = truth["rotor_speeds"][_ROTORS] / hall.TOP_SPEED
    return np.concatenate([truth["x"], truth["v"], sigma, truth["w"] @ _TURN.as_matrix(), speeds])
