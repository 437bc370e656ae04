"""A motion that a constant command keeps up for ever: rest, a straight course, or a circle."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from backup_cbf_ros.analysis.batch import Mask
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.freedom import Freedom
from backup_cbf_ros.design.plant import DesignError, Plant
from backup_cbf_ros.design.roots import exact_root, slopes

_OTHER_HEADINGS = 0.0, 2.0, 4.0  # rad: a place must rest whichever way the robot points
_USABLE = 0.6  # of an input's half range, and of a margin: the rest is kept for the feedback
_RATE_WEIGHT, _ROOM_WEIGHT, _COMMAND_WEIGHT = 1e3, 10.0, 0.01
_BLIND_WEIGHT = 0.1  # of the pull toward a guess for a free state, or one with no hint behind it
_EXACT = 1e-10  # of a state's or an input's scale
_STARTS = 6
_FAR = 1e9  # stands for a rate that is not finite


@dataclass(frozen=True)
class Steady:
    """A `state` and `command` at which the steered states stand still.

    Attributes:
        distance: From the guess, in the states' scales.
        turn_rate: Of the one free heading in rad/s, if the fenced places go round a circle.
        to_centre: (2, n): that circle's centre is `x + [cos(heading), sin(heading)] @ to_centre`.
    """

    freedom: Freedom
    state: Array
    command: Array
    distance: float
    turn_rate: float
    to_centre: Array

    def centres(self, states: Array) -> Array:
        """The `states`, (k, n), with their places at the middle of the motion."""
        heading = states[:, self.freedom.headings.argmax()]
        offsets: Array = np.column_stack([np.cos(heading), np.sin(heading)]) @ self.to_centre
        return states + offsets


class SteadySearch:
    """Looks near `guess`, and never moves the `pinned` states."""

    def __init__(self, plant: Plant, guess: Array, pinned: Mask) -> None:
        self._plant, self._guess, self._pinned = plant, guess, pinned
        low, high = plant.problem.input_min, plant.problem.input_max
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        room = np.minimum(plant.room(guess).min(axis=0), (plant.upper - plant.lower) / 2)
        is_sized = (room > 0) & (room < np.inf)
        self._scale = np.where(is_sized, room, np.maximum(np.abs(guess), 1.0))
        self._pulls = np.where(is_sized | (guess != 0), 1.0, _BLIND_WEIGHT)
        self._margins = np.maximum(np.abs(plant.safe(guess[None])[0]), 1e-12)

    def straight(self, freedom: Freedom) -> Steady:
        """Rest, or a course that nears no edge of the safe set. Raises `DesignError`."""
        refusals, rng = [], np.random.default_rng(0)
        for attempt in range(_STARTS):
            try:
                return self._solve(freedom, 0.0, rng if attempt else None)
            except DesignError as error:
                refusals.append(error)
        raise refusals[0]

    def circling(self, freedom: Freedom) -> Steady:
        """About the tightest circle that leaves the feedback its share of each limit."""
        for size in 0.8 ** np.arange(32) * min(4.0, 0.2 / self._plant.period):
            for turn_rate in (float(f"{size:.2g}"), -float(f"{size:.2g}")):
                try:
                    steady = self._solve(freedom, turn_rate, None)
                except DesignError:
                    continue
                if self._crowding(steady.state, steady.command).max() < 0.1:
                    return self._with_centre(steady)
        raise DesignError("no steady turn is inside the safe set and well inside the input limits")

    def _solve(self, freedom: Freedom, turn_rate: float, rng: np.random.Generator | None) -> Steady:
        plant, moves = self._plant, (freedom.steered | freedom.fenced) & ~self._pinned
        count, idle = (
            int(moves.sum()),
            np.clip(0.0, self._middle - self._half, self._middle + self._half),
        )
        pulls = np.where(freedom.steered, self._pulls, _BLIND_WEIGHT)[moves]
        goes_round = plant.drives[:, freedom.headings].any(axis=1) & (turn_rate != 0)
        rows = ~freedom.places | (freedom.fenced & ~goes_round)

        def unpacked(z: Array) -> tuple[Array, Array]:
            state = self._guess.copy()
            state[moves] += self._scale[moves] * z[:count]
            return state, idle + self._half * z[count:]

        def rates(z: Array) -> Array:
            state, command = unpacked(z)
            states = state + np.outer(_OTHER_HEADINGS, freedom.headings)
            found = plant.rate(states, np.tile(command, (len(states), 1)))
            return np.nan_to_num(
                (found - turn_rate * freedom.headings)[:, rows].ravel(),
                nan=_FAR,
                posinf=_FAR,
                neginf=-_FAR,
            )

        def wishes(z: Array) -> Array:
            crowding = _ROOM_WEIGHT * self._crowding(*unpacked(z))
            pull = pulls * z[:count], _COMMAND_WEIGHT * z[count:]
            return np.concatenate([_RATE_WEIGHT * rates(z) / sizes, crowding, *pull])

        z = np.zeros(count + len(idle))
        sizes = np.linalg.norm(slopes(rates, z + 0.05), axis=1)
        sizes = np.where(sizes > 0, sizes, 1.0)
        z = least_squares(wishes, rng.normal(size=len(z)) if rng else z, max_nfev=60).x
        z = exact_root(lambda z: rates(z) / sizes, z, _EXACT)
        state, command = unpacked(z)
        state[moves & (np.abs(state) < 1e-2 * _EXACT * self._scale)] = 0.0
        is_off = ~(np.abs(rates(z) / sizes) < _EXACT).reshape(len(_OTHER_HEADINGS), -1).all(axis=0)
        if is_off.any():
            names = plant.names(np.isin(np.arange(len(rows)), np.flatnonzero(rows)[is_off]))
            raise DesignError(f"no constant command brings the rate of {names} to zero")
        self._refuse_outside(state, command, moves & freedom.steered)
        command = np.clip(command, plant.problem.input_min, plant.problem.input_max)
        distance = float(np.linalg.norm(z[:count][freedom.steered[moves]]))
        return Steady(freedom, state, command, distance, turn_rate, np.zeros((2, len(state))))

    def _crowding(self, state: Array, command: Array) -> Array:
        """How far each margin and each input is past its usable share."""
        used = 1 - self._plant.safe(state[None])[0] / self._margins
        spent = np.abs(command - self._middle) / np.where(self._half > 0, self._half, 1.0)
        shares = np.nan_to_num(np.concatenate([used, spent]), nan=1e6, posinf=1e6, neginf=0.0)
        return np.asarray(np.maximum(shares - _USABLE, 0.0))

    def _refuse_outside(self, state: Array, command: Array, moves: Mask) -> None:
        plant, problem = self._plant, self._plant.problem
        excess = np.abs(command - self._middle) - self._half * (1 + _EXACT)
        if excess.max() > 0:
            name, value = problem.inputs[excess.argmax()], command[excess.argmax()]
            raise DesignError(
                f"the nearest steady state needs {name} = {value:.4g}, past its limit"
            )
        shares = np.nan_to_num(plant.safe(state[None])[0] / self._margins, nan=-1.0)
        if shares.min() < -_EXACT:
            name = problem.safe_names[shares.argmin()]
            raise DesignError(f"the nearest steady state breaks '{name}' of the safe set")
        if (outside := moves & ((state < plant.lower) | (state > plant.upper))).any():
            names = plant.names(outside)
            raise DesignError(f"the nearest steady state is outside system.ranges in {names}")

    def _with_centre(self, steady: Steady) -> Steady:
        """The velocity is a cos(heading) + b sin(heading), whose integral is a circle."""
        freedom, angles = steady.freedom, np.arange(8) * np.pi / 4
        states = np.where(freedom.headings, angles[:, None], steady.state)
        rates = self._plant.rate(states, np.tile(steady.command, (8, 1))) * freedom.fenced
        waves = np.column_stack([np.cos(angles), np.sin(angles)])
        (a, b), speed = waves.T @ rates / 4, np.abs(rates).max()
        if not np.allclose(waves @ [a, b], rates, 0.0, 1e-8 * speed):
            raise DesignError("a steady turn drifts, and does not close to a circle")
        offsets = np.array([b, -a])
        offsets[np.abs(offsets) < 1e-8 * speed] = 0.0
        return replace(steady, to_centre=offsets / steady.turn_rate)
