"""The states that are not measured: the last setpoint, and the drift that the backup must meet."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array, Vector, read_into
from backup_cbf_ros.core.cycle import CoreFilter
from backup_cbf_ros.core.interfaces import find
from backup_cbf_ros.robots.multirotor import geometry, passages
from backup_cbf_ros.robots.multirotor.airspace import AirspaceConstraint, course
from backup_cbf_ros.robots.multirotor.bias import Bias
from backup_cbf_ros.robots.multirotor.floor import LOW_SPEED
from backup_cbf_ros.robots.multirotor.vehicle import INPUTS, MEASURED, MOST_DRIFT, SETPOINT, STATES

_STIFFNESS = 3.0  # m/s of push for each metre inside `filter.margin`
_RETURN = 1.5  # m/s, the most of it
_NOISE = 0.05  # m inside `filter.margin` at which the push begins
_SMOOTHING = 0.1  # s
_NEAR = 2.0  # m beyond `filter.margin` over which a bias toward something comes to count
_MOVING = 0.5  # m/s, from which a bias along the course counts in full
_MOST_CONTACTS = 32
_SOLID = geometry.KEEP_OUT, geometry.OBSTACLE

_Need = tuple[float, list[float]]  # m/s, along a unit vector


class DriftObserver:
    """A drift counts only where it does harm: along the course, or toward something near.

    One that helps may be false, as when the autopilot is in a mode that ignores the commands.
    Inside `filter.margin` a drift outward is added, so that even the backup flies back in.
    """

    def __init__(self, core: CoreFilter) -> None:
        airspace = find(core.constraints, AirspaceConstraint)
        assert airspace
        self._core, self._airspace, self._bias = core, airspace, Bias()
        self._state, self._asked = np.zeros(len(MEASURED)), np.zeros(len(INPUTS))
        self._probe = course(np.zeros((1, 1, len(STATES) * (1 + len(INPUTS)))), _MOST_CONTACTS)
        kernel = geometry.FIND_CONTACTS.name
        self._find = core.library.bind_kernel(kernel, self._probe, airspace.space).run
        self._place, self._give = self._probe.rows[0, 0, :3], passages.NO_GIVE
        self.reset()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the vehicle is not taken to follow its commands, if it is not."""
        return self._bias.warnings

    def reset(self) -> None:
        """Forget the flight so far."""
        self._smoothed, self._now = [0.0, 0.0, 0.0], -math.inf
        self._bias.reset()
        self._airspace.floor.reset()

    def assumed(self, states: Array) -> Array:
        """(k, 12): the measured `states`, in steady flight with no drift."""
        limits = self._core.problem.input_max[:3]
        return np.hstack([states, states[:, 3:].clip(-limits, limits), np.zeros((len(states), 3))])

    def observed(
        self, state: Vector | None, command: Vector | None, age: float, now: float
    ) -> Vector | None:
        """As `Observer.observed`."""
        if flaw := read_into(self._state, state):
            return np.full(len(STATES), math.nan) if flaw == "is not finite" else None
        core, airspace, measured = self._core, self._airspace, self._state.tolist()
        vehicle, floor = airspace.spec.vehicle, airspace.floor
        asked = None if read_into(self._asked, command) else self._asked.tolist()
        floor.follow(measured[2], asked, now)
        airspace.begin_cycle()
        velocity, sent = measured[3:], core.predictor.latest[:3]
        if not sent:  # it takes over from whatever flew the vehicle until now
            sent = self.assumed(self._state[None])[0, SETPOINT].tolist()
            sent[2] = min(sent[2], 0.0) if floor.is_open else sent[2]
        late = max(age, 0.0) + core.settings.delay
        if floor.is_grounded:  # or standing still would count as a drift against each command
            self._bias.reset()
        self._bias.follow(vehicle, velocity, sent, now, late, is_low=floor.is_open)
        share, self._now = -math.expm1((self._now - now) / _SMOOTHING), now
        pushes = zip(self._smoothed, self._push(measured), strict=True)
        east, north, up = self._smoothed = [old + share * (new - old) for old, new in pushes]
        up = min(up, 0.0) if floor.is_open else up  # nothing but the pilot makes it take off
        share = -MOST_DRIFT / max(math.hypot(east, north, up), MOST_DRIFT)
        return [*measured, *sent, share * east, share * north, share * up]

    def _push(self, state: list[float]) -> list[float]:
        """The velocity to command in place of a hover."""
        vehicle, probe, bias = self._airspace.spec.vehicle, self._probe, self._bias.velocity
        band, lags = self._core.settings.margin, (vehicle.lag, vehicle.lag, vehicle.climb_lag)
        # Where it would come to rest if the setpoint were zero, which damps the push.
        x, y, z, east, north, up = state
        self._place[:] = x + lags[0] * east, y + lags[1] * north, z + lags[2] * up
        probe.layout.reach[...] = band + _NEAR
        self._find()
        count = int(probe.found.contacts)
        contacts, gaps = probe.raw["contacts"][:count].tolist(), probe.values[:count].tolist()
        bands, give, exits = passages.fitted(gaps, contacts, band, self._airspace.spec.margin)
        if give != self._give:
            self._airspace.narrow(give)
        self._give, breached = give, []
        fastest = LOW_SPEED if self._airspace.floor.is_open else _RETURN
        free: list[_Need] = [(min(_STIFFNESS * lack, fastest), way) for lack, way in exits]
        solid: list[_Need] = []
        rooms: list[_Need] = []
        if speed := math.hypot(east, north, up):
            back = [-east / speed, -north / speed, -up / speed]
            free.append((-_dot(bias, back) * min(speed / _MOVING, 1.0), back))
        for gap, kept, contact in zip(gaps, bands, contacts, strict=True):
            kind, normal = contact[0], contact[2:5]
            if gap < 0:
                breached.append(normal)
            need = min(max(_STIFFNESS * (kept - _NOISE - gap), 0.0), fastest)
            need += max(-_dot(bias, normal), 0.0) * min((band + _NEAR - gap) / (_NEAR / 2), 1.0)
            (solid if kind in _SOLID else free).append((need, normal))
            if kind in _SOLID:
                rooms.append((max(gap - band, 0.0) * _STIFFNESS / 3, normal))
        push, self._airspace.breached = _combined(free), breached
        for room, normal in rooms:  # the way back into the fence must not lead through a tree
            if (excess := -_dot(push, normal) - room) > 0:
                push = [a + excess * b for a, b in zip(push, normal, strict=True)]
        return _combined([*solid, _as_need(push)]) if solid else push


def _dot(a: list[float], b: list[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _as_need(velocity: list[float]) -> _Need:
    speed = math.hypot(*velocity)
    return speed, [each / (speed or 1.0) for each in velocity]


def _combined(needs: list[_Need]) -> list[float]:
    """Needs at right angles add up, opposite ones cancel, and those alike count once."""
    needs = [each for each in needs if each[0] > 0]
    east = north = up = 0.0
    for speed, (x, y, z) in needs:
        crowd = 0.0
        for other, (a, b, c) in needs:
            if (cosine := x * a + y * b + z * c) > 0:
                crowd += other * cosine
        share = speed * speed / max(crowd, speed)
        east, north, up = east + share * x, north + share * y, up + share * z
    return [east, north, up]
