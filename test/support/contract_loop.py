"""The contract suite's closed loop, with its hostile drivers and disturbances.

A driver is `(time, state) -> command`. A disturbance is `(time, state) -> push`.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

_HOSTILE = {}


@dataclass
class Trip:
    states: np.ndarray  # after each of the plant's steps, so between samples too
    margins: np.ndarray  # for each of those, each constraint
    commands: np.ndarray  # for each cycle
    results: list

    @property
    def closest(self):
        return self.margins.min(axis=0)

    @property
    def modes(self):
        return {result.mode.value for result in self.results}

    @property
    def variation(self):
        return np.abs(np.diff(self.commands, axis=0)).sum(axis=0)


def drive(case, safety, driver, *, filtered=True, delay=None, wind=None, start=None, seconds=None):
    """Each command acts `delay` after its state was measured; until the first does, the backup's.

    An unfiltered trip ends as soon as it is unsafe.
    """
    period, plant = 1 / safety.settings.rate, case.plant
    delay = safety.settings.delay if delay is None else delay
    state = list(start or case.initial_state)
    calm = [0.0] * len(state)
    safety.reset()
    acting, in_flight = safety.backup_command(state).tolist(), []
    states, commands, results = [state], [], []
    for cycle in range(round((seconds or case.seconds) / period)):
        time, end = cycle * period, (cycle + 1) * period
        command = driver(time, state)
        if filtered:
            results.append(safety.filter(state, command))
            command = results[-1].command
        elif np.any(plant.margins([state]) < -case.tolerance):
            break
        commands.append(command)
        in_flight.append((time + delay, [float(value) for value in command]))
        while time < end - 1e-9 * period:
            if in_flight and in_flight[0][0] < time + 1e-9 * period:
                acting = in_flight.pop(0)[1]
            until = min(end, in_flight[0][0] if in_flight else end)
            count = math.ceil((until - time) / case.step - 1e-9)
            dt = (until - time) / count
            for i in range(count):
                push = wind(time + i * dt, state) if wind else calm
                state = plant.step(state, acting, push, dt)
                states.append(state)
            time = until
    return Trip(np.array(states), plant.margins(states), np.array(commands), results)


def assert_safe(case, trip):
    """The promise. A safe start must also never end in a state with no safe backup."""
    assert np.all(trip.closest >= -case.tolerance), f"left the safe set: {trip.closest}"
    problem = case.config.problem
    lost = [i for i, result in enumerate(trip.results) if result.mode == "recover"]
    if not problem.model.servo:  # a base differs from its model, which its margin is there for
        assert not lost, f"lost its safe backup in {len(lost)} cycles, from cycle {lost[0]}"
    assert np.all((trip.commands >= problem.input_min) & (trip.commands <= problem.input_max))


def full_commands(case):
    """The first input at either limit, with the others all idle, all high or all low."""
    low, high = case.config.problem.input_min, case.config.problem.input_max
    middle = np.clip(0.0, low, high)
    found = [(limit[0], *rest[1:]) for rest in (middle, high, low) for limit in (high, low)]
    return list(dict.fromkeys(found))


def hostile_command(case):
    """The full command that turns unsafe soonest with no filter."""
    if case.name not in _HOSTILE:
        safety = case.filter()

        def survives(command):
            return len(drive(case, safety, constant(command), filtered=False).states)

        _HOSTILE[case.name] = min(full_commands(case), key=survives)
    return _HOSTILE[case.name]


def constant(command):
    return lambda time, state: command


def bang_bang(case, seed=0):
    """Every input at one limit or the other, held for anything up to a fifth of the trip."""
    return _held(case, seed, lambda rng, low, high: np.where(rng.random(len(low)) < 0.6, high, low))


def noisy(case, seed=0):
    """A wandering command with a new random error in each cycle, often past the limits."""
    problem, rng = case.config.problem, np.random.default_rng(seed)
    aim = _held(case, seed, lambda rng, low, high: rng.uniform(low, high))
    span = problem.input_max - problem.input_min
    return lambda time, state: aim(time, state) + 0.3 * span * rng.normal(size=len(span))


def _held(case, seed, draw):
    problem, rng = case.config.problem, np.random.default_rng(seed)
    ends = np.cumsum(rng.uniform(0, case.seconds / 5, 200))
    commands = [draw(rng, problem.input_min, problem.input_max) for _ in ends]
    return lambda time, state: commands[np.searchsorted(ends, time)]


def pushes(case):
    """The corners of the disturbance's box."""
    bounds = [case.disturbance.get(name, 0.0) for name in case.config.problem.states]
    return list(itertools.product(*({-b, b} if b else {0.0} for b in bounds)))


def switching(case, seed=0):
    """A new corner at random times, which are not the filter's samples."""
    corners, rng = pushes(case), np.random.default_rng(seed)
    ends = np.cumsum(rng.exponential(case.seconds / 30, 400))
    picks = rng.integers(len(corners), size=len(ends))
    return lambda time, state: corners[picks[np.searchsorted(ends, time)]]


def adversary(case):
    """In each period, the corner that lowers the undisturbed h_path most."""
    oracle, corners = case.filter(), np.array(pushes(case))
    period, chosen = 1 / oracle.settings.rate, {}

    def wind(time, state):
        cycle = int(time / period + 1e-6)
        if cycle not in chosen:
            h_path, _ = oracle.barrier_parts(state + period * corners)
            chosen[cycle] = corners[h_path.argmin()].tolist()
        return chosen[cycle]

    return wind
