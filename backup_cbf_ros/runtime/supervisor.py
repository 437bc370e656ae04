"""One cycle of the node: decide whether the inputs can be trusted, then filter or fall back."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.runtime.command import CommandWatchdog
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.watchdog import Watchdog
from backup_cbf_ros.safety_filter import SafetyFilter

_OVERRUN = 1.5  # periods between two cycles, past which one counts as missed
_UNGUARDED = "idle, yet the base moves: something else drives it, unguarded"
_LEVELS = {
    Mode.PASS: Level.OK,
    Mode.FILTER: Level.WARN,
    Mode.BACKUP: Level.WARN,
    Mode.RECOVER: Level.ERROR,
}


@dataclass(slots=True)
class Cycle:
    """What to send and what to report."""

    result: FilterResult
    level: Level
    command_in: Sequence[float] | None = None
    quiet: bool = False  # send nothing, so as not to hold a multiplexer
    blocked_time: float = 0.0  # s
    instead: list[float] | None = None  # to send in place of the result's command


class Supervisor:
    """Feed `state` and `command`, and ask for a `cycle` once in each period.

    `sense(now)` brings the filter's obstacles up to date, and gives its fault or None.
    """

    def __init__(
        self, safety: SafetyFilter, sense: Callable[[float], str | None] | None = None
    ) -> None:
        self._safety, self._sense = safety, sense or (lambda now: None)
        self.state = Watchdog("state", 0.0, len(safety.config.measured))
        self.standstill = safety.config.robot.standstill(safety.problem)
        self.command = CommandWatchdog(safety.problem.m, self.standstill)
        self.has_rival = False  # whether something else can command the robot directly
        self.overruns = 0
        self._last_cycle: float | None = None
        self.follow_config(safety.config.given)

    def follow_config(self, keys_set: Collection[str] = ()) -> None:
        """Take up the present timeouts. `keys_set` are those that the user has just set."""
        self.command.waits_for_keys &= "command.timeout" not in keys_set
        self.state.timeout = self._safety.config.values["state.timeout"]
        self.command.timeout = self._safety.config.values["command.timeout"]

    def cycle(self, now: float, fault: str | None = None) -> Cycle:
        """The period's cycle. A `fault` of the caller's gives the backup policy."""
        cycle = self._guard(now, self._elapsed(now), fault)
        self._note_cycle(now)
        return cycle

    def early_cycle(self, now: float) -> Cycle | None:
        """A cycle before the period is over. On None, the last command must run its course."""
        state, command = self.state.values(now), self.command.values(now)
        if command is None or self.state.fault(now) or self.command.fault(now) or self._sense(now):
            return None
        result = self._safety.filter_early(
            state, command, age=self.state.age(now), elapsed=self._elapsed(now)
        )
        if result is None:
            return None
        self._note_cycle(now)
        return self._commanded(result, _LEVELS[result.mode], command, now)

    def rescue(self, error: Exception, now: float) -> Cycle:
        """The backup policy, in place of a cycle that raised."""
        reason = f"internal error, {type(error).__name__}: {error}"
        return Cycle(self._last_resort(reason, now), Level.ERROR)

    def last_command(self, now: float) -> list[float]:
        """What the robot is left with at shutdown: the backup policy, or for a base a stop."""
        return self.standstill.stop(self._last_resort("shutting down", now).command.tolist())

    def last_commands(self, clock: Callable[[], float]) -> Iterator[list[float]]:
        """`last_command`, or where a stop is a ramp, one for each period of it."""
        safety, standstill = self._safety, self.standstill
        if not standstill.ramps:
            yield self.last_command(clock())
        elif not standstill.is_quiet(clock()):  # or else another controller may have the robot
            for _ in range(math.ceil(safety.problem.model.horizon * safety.settings.rate) + 2):
                yield self.last_command(clock())
                if safety.state is None or standstill.is_resting(safety.state.tolist()):
                    return

    def _guard(self, now: float, elapsed: float, fault: str | None) -> Cycle:
        sensor_fault = self._sense(now)
        fault = fault or self.state.fault(now) or sensor_fault
        command_fault = self.command.fault(now)
        state, command = self.state.values(now), self.command.values(now)
        if not (fault or command_fault):
            result = self._safety.filter(state, command, age=self.state.age(now), elapsed=elapsed)
            level = Level.ERROR if self._safety.port.fault else _LEVELS[result.mode]
            return self._commanded(result, level, command, now)
        result = self._fall_back(fault or str(command_fault), now, elapsed)
        if self.command.is_arriving(now) and not (command_fault and self.command.may_end):
            return self._commanded(result, Level.ERROR, command, now)
        return self._uncommanded(result, bool(fault), now)

    def _commanded(
        self, result: FilterResult, level: Level, command: Sequence[float] | None, now: float
    ) -> Cycle:
        standstill = self.standstill
        if not standstill.is_base:
            return Cycle(result, level, command)
        standstill.note_command()
        blocked_time = standstill.blocked_time(command, result.command.tolist(), now)
        return Cycle(result, level, command, False, blocked_time)

    def _uncommanded(self, result: FilterResult, faulty: bool, now: float) -> Cycle:
        """Silence is a fault, unless a base has stopped or its source has finished."""
        standstill, predicted = self.standstill, self._safety.state
        standstill.blocked_time(None, (), now)
        state = self.state.values(now) or (None if predicted is None else predicted.tolist())
        never_driven = self.command.arrived_at == -math.inf
        if state is None:
            return Cycle(result, Level.ERROR, quiet=standstill.is_base and never_driven)
        if (self._safety.corrects_state or standstill.ramps) and predicted is not None:
            state = predicted.tolist()
        resting, overdue = standstill.is_resting(state), self._has_had_time_to_stop(now)
        finished = self.command.may_end and standstill.is_stop(result.command.tolist())
        # Zeros cannot stop a base that a rival drives. They only make it stutter.
        yields = self.has_rival and standstill.is_base and (finished or overdue)
        yields &= not standstill.ramps
        standstill.note_silence(resting or yields, now)
        # An arm's stop may be a position, and a driver's first joint states may be false.
        quiet, level = standstill.is_quiet(now) or (standstill.ramps and never_driven), Level.ERROR
        idle = resting or yields or quiet or self.command.may_end
        if idle and not faulty and result.mode is not Mode.RECOVER:
            level, result.reason = Level.OK, f"idle: {result.reason}"
            if not resting and (quiet or overdue):
                level, result.reason = Level.WARN, _UNGUARDED
        return Cycle(result, level, quiet=quiet)

    def _has_had_time_to_stop(self, now: float) -> bool:
        braking_for = now - self.command.arrived_at - self.command.lifetime
        return braking_for > self._safety.settings.delay + self._safety.problem.model.horizon

    def _fall_back(self, reason: str, now: float, elapsed: float) -> FilterResult:
        state = self.state.values(now)
        age = 0.0 if state is None else self.state.age(now)
        return self._safety.fallback(state, reason, age=age, elapsed=elapsed)

    def _last_resort(self, reason: str, now: float) -> FilterResult:
        """The backup policy: straight from the model, if the filter itself is what fails."""
        elapsed = self._elapsed(now)
        self._note_cycle(now)
        with suppress(Exception):
            return self._fall_back(reason, now, elapsed)
        problem, state = self._safety.problem, self.state.values(now)
        command = np.clip(0.0, problem.input_min, problem.input_max)
        if state is not None and len(state) == problem.n:
            policy = problem.policies[0](state, problem.parameters).full().ravel()
            command = np.where(np.isfinite(policy), policy, command)
        result = FilterResult(
            command, Mode.BACKUP, reason, -math.inf, -math.inf, -math.inf, (), 0.0
        )
        self._safety.port.outward(result)
        with suppress(Exception):  # so that a ramp goes on from here
            self._safety.overrule(result.command)
        return result

    def _note_cycle(self, now: float) -> None:
        if self._elapsed(now) > _OVERRUN * self._safety.settings.period:
            self.overruns += 1
        self._last_cycle = now

    def _elapsed(self, now: float) -> float:
        return self._safety.settings.period if self._last_cycle is None else now - self._last_cycle
