"""A quick stand-in for rotorpy: a PI loop with a slow attitude, noise, delay and a ground."""

from collections import deque

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config

CENTRED = [0.0, 0.0, 0.0, 0.0]
_P, _I, _ATTITUDE = np.array([[1.5, 1.5, 4.0], [0.33, 0.33, 2.0], [0.12, 0.12, 0.05]])
_NOISE = np.repeat([0.02, 0.05], 3)


def px4(overrides=None):
    return SafetyFilter.from_yaml(find_config("px4"), overrides or {})


def fly(safety, start, pilot, seconds, noise=1.0, obeys=lambda time: None):
    """The states and the commands. `obeys` may give a velocity that another mode flies instead."""
    rng, dt = np.random.default_rng(0), safety.settings.period
    state = np.array([*start, 0.0, 0.0, 0.0])
    integral, acceleration = np.zeros((2, 3))
    in_flight, states, commands = deque(np.zeros((2, 3))), [], []
    for time in np.arange(0, seconds, dt):
        asked = pilot(time) if callable(pilot) else pilot
        commands.append(safety.filter(state + noise * _NOISE * rng.normal(size=6), asked).command)
        in_flight.append(obeys(time) or commands[-1][:3])
        error = in_flight.popleft() - state[3:]
        integral += _I * error * dt
        acceleration += (_P * error + integral - acceleration) * dt / _ATTITUDE
        state[3:] += acceleration * dt
        state[:3] += state[3:] * dt
        if state[2] <= 0:
            state[2:], integral[:] = [0.0, 0.0, 0.0, max(state[5], 0.0)], 0.0
        states.append(state.copy())
    return np.array(states), np.array(commands)
