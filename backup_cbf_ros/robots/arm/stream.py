"""Between an arm and the core, which knows only velocities: the setpoint, and the last command."""

import math
from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Array, Vector, read_into
from backup_cbf_ros.core.cycle import CoreFilter
from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.robots.arm.bound import RAMP
from backup_cbf_ros.robots.arm.braking import BRAKING
from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.robots.arm.handover import Handover
from backup_cbf_ros.robots.arm.relay import RelayedSpeed
from backup_cbf_ros.robots.arm.targets import TargetFollower
from backup_cbf_ros.robots.arm.tracking import Tracking
from backup_cbf_ros.robots.robot import Port

_LARGEST = 1e5  # rad or m: no joint reads more
_OWN_GAIN, _MEASURED_GAIN = 50.0, 10.0  # 1/s, on an error from the setpoint or from a measurement
_FREE = {RAMP, "input_limits"}  # causes that say nothing is in the way
_SHOWN_FOR = 10.0  # s after a fault
_WAITING = "the arm has been moved: no position is sent until its joint states are steady"


class JointStream(Port):
    """The arm's `Observer` and its `Port`.

    A controller of positions follows the setpoints that it is sent, so those are what is guarded,
    and the measurement only checks them. With velocities, the measurement is guarded.
    """

    may_hurry = False  # each command may differ from the last by a period's acceleration

    def __init__(self, core: CoreFilter) -> None:
        self._core, space = core, Workspace.of(core.problem.model)
        self._arm, self._period = space.arm, core.settings.period
        self._reading, self._target, self._last = np.zeros((3, core.problem.m))
        self._ahead = np.zeros(core.problem.m)  # where the next command starts from
        self._endless = np.isinf(self._arm.limits.upper).nonzero()[0]
        self._takes_positions, self._sends_positions = space.sides
        self._tolerance = math.inf
        self.reset()

    @property
    def warnings(self) -> tuple[str, ...]:
        """A recent fault, and a delay that is longer than declared."""
        found = [self._shown] if self._core.sent_at < self._shown_until else []
        if lag := self._tracking and self._tracking.lag:
            delay = self._core.settings.delay
            found.append(
                f"the arm follows its commands later than filter.delay says, which is {delay:g} s. "
                f"The filter goes on with about {delay + lag:.2f} s: set that"
            )
        return tuple(found)

    def retune(self, values: Values) -> None:
        """Take on the present `values`."""
        is_checked = values["filter.check_model"]
        self._tolerance = values["arm.tracking_tolerance"] if is_checked else math.inf

    def reset(self) -> None:
        """Forget all cycles so far."""
        self._tracking: Tracking | None = None
        self._latest: list[float] = []  # the last command that is in the ledger
        gain = _OWN_GAIN if self._sends_positions else _MEASURED_GAIN
        self._follower = TargetFollower(self._arm.limits, self._period, gain)
        self._handover = Handover(self._arm.limits.scale)
        self._relay = RelayedSpeed(self._arm.limits, self._period)
        self._relayed_slope: Array | None = None  # of a position sent in place of the last result
        self._booked, self.fault = self._core.sent_at, ""
        self._shown, self._shown_until = "", -math.inf
        self._is_exact = self._is_braking = False

    def assumed(self, states: Array) -> Array:
        """The arm at rest in each of `states`."""
        return np.hstack([states, np.zeros_like(states)])

    def observed(
        self, state: Vector | None, command: Vector | None, age: float, now: float
    ) -> Vector | None:
        """The positions to guard, and the last velocities. Arguments: `Observer.observed`'s."""
        core, tracking, reading = self._core, self._tracking, self._reading
        speed, last = self._arm.limits.speed, np.array(core.predictor.latest or 0 * reading)
        self._last = np.minimum(np.maximum(last, -speed), speed)  # a relayed one may be past them
        if tracking and core.predictor.latest is not self._latest:  # a cycle may have failed
            seconds = self._period if self._sends_positions else now - self._booked
            slope = last if self._relayed_slope is None else self._relayed_slope
            tracking.ledger.add(self._booked, slope, seconds, core.settings.delay)
        self._relayed_slope = None
        if self._is_braking and not self._sends_positions:
            self._catch_up(now - self._booked - self._period)
        self._latest = core.predictor.latest
        self._booked, before = now, reading.copy()
        flaw = read_into(reading, state)
        if flaw or not (np.abs(reading).max() < _LARGEST and age < math.inf):
            reading[:] = before
            self.fault = f"the state {flaw or 'is out of all range'}"
            if tracking and self._sends_positions:
                self._handover.miss(tracking, now - core.settings.delay)
            return None
        if tracking is None:
            arm = self._arm
            tracking = Tracking(arm.joints, arm.limits, reading, self._sends_positions)
        elif len(endless := self._endless):  # some drivers wrap a continuous joint
            reading[endless] -= math.tau * np.round((reading - before)[endless] / math.tau)
        self._tracking, tracking.tolerance = tracking, self._tolerance
        time = now - max(age, 0.0) - core.settings.delay
        position = tracking.believed(reading, time)
        if self._sends_positions:
            delay, is_commanded = core.settings.delay, command is not None
            if self._handover.follow(tracking, reading, time, delay, is_commanded):
                self._follower.forget()
        elif tracking.is_settled(time):
            self._at_rest(tracking, command, time)
        is_held_up = self._handover.is_waiting and command is not None
        self.fault = _WAITING if is_held_up else tracking.fault or ""
        if tracking.fault:
            self._shown, self._shown_until = tracking.fault, now + _SHOWN_FOR
        if self._sends_positions:
            position = self._ahead = tracking.ledger.position
        elif self._takes_positions:
            self._ahead = position + tracking.ledger.position - tracking.ledger.at(time)[0]
        return np.concatenate([position, self._last])

    def inward(self, command: Vector | None) -> Vector | None:
        """The velocities that `command` asks for."""
        self._is_exact = False
        if not self._takes_positions:
            return command
        if read_into(target := self._target, command) or not self._tracking:
            self._follower.forget()
            return command
        target.clip(-_LARGEST, _LARGEST, out=target)
        self._follower.unwrap(target, self._ahead)
        exact = self._follower.exact(target, self._ahead, self._last)
        if exact is not None and self._sends_positions:
            self._is_exact = True
            return exact
        return self._follower.chase(target, self._ahead)

    def outward(self, result: FilterResult) -> None:
        """Turn the velocities of `result` into what the arm takes."""
        is_free = result.mode in (Mode.PASS, Mode.FILTER) and _FREE.issuperset(result.active)
        self._is_braking = not is_free
        if not self._sends_positions:
            return
        if not self._tracking or self._handover.is_silent:  # any position would be a guess
            result.command = np.empty(0)
        elif self._is_exact and result.mode is Mode.PASS:
            result.command = self._target.copy()
        else:
            result.command = self._tracking.ledger.position + self._period * result.command
            if self._takes_positions and result.mode is Mode.PASS:
                result.mode, result.active = Mode.FILTER, (RAMP,)
                result.reason = "on the way to the target, within the joints' limits"

    def relayed(self, command: Sequence[float]) -> list[float]:
        """What the arm takes for `command`, with nothing guarded."""
        if self._takes_positions == self._sends_positions:
            return list(command)
        if not self._tracking or self._handover.is_silent:
            return [] if self._sends_positions else [0.0] * len(command)
        if self._sends_positions:
            return list(self._tracking.ledger.position + self._period * np.array(command))
        self._follower.unwrap(target := np.array(command, dtype=float), self._ahead)
        return list(self._follower.chase(target, self._ahead))

    def received(self, command: Vector | None) -> Vector | None:
        """The velocities that the arm has in effect, if it gets `command`."""
        got, limits = np.zeros_like(self._last), self._arm.limits
        if read_into(got, command) or not np.abs(got).max() < _LARGEST:
            return None
        if not self._sends_positions:
            return got
        if not self._tracking:
            return None
        ledger = self._tracking.ledger
        # No joint follows a position past its limits, so the next must not start from there.
        start = ledger.position
        got = got.clip(np.minimum(limits.lower, start), np.maximum(limits.upper, start))
        slope = self._relayed_slope = (got - start) / self._period
        if not self._takes_positions:
            return slope.clip(-limits.speed, limits.speed)
        return self._relay.velocity(ledger, slope, self._booked)

    def _catch_up(self, late: float) -> None:
        """Make up the braking of cycles that were missed, or a busy computer would weaken it."""
        if late > self._period / 2:
            time = np.abs(self._last / self._arm.limits.acceleration).max() / BRAKING
            self._last *= 1 - late / max(time, late)

    def _at_rest(self, tracking: Tracking, command: Vector | None, time: float) -> None:
        is_released = read_into(self._target, command) or not self._target.any()
        if tracking.is_frozen and is_released:
            tracking.excuse(time)
