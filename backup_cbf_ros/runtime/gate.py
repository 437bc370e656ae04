"""What leaves the node: the filter's command, the legacy command, or nothing."""

import math
from contextlib import suppress

from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.supervisor import Cycle, Supervisor
from backup_cbf_ros.runtime.switch import Duty, Switch
from backup_cbf_ros.runtime.tally import Tally
from backup_cbf_ros.safety_filter import SafetyFilter

_SILENT = "nothing is sent"


class Gate:
    """Has the cycles of `Supervisor`, and lets out what the `switch` says.

    The filter runs whatever the duty, and is told what the robot really got. So it can report what
    it would have done, and take over in any cycle.
    """

    def __init__(self, safety: SafetyFilter, supervisor: Supervisor) -> None:
        self._safety, self._supervisor = safety, supervisor
        self.switch, self._tally = Switch(safety.config.values), Tally()
        self.switch.observers.append(self._on_change)

    def cycle(self, now: float, fault: str | None = None) -> Cycle:
        """The period's cycle. A `fault` of the caller's means that no command can be trusted."""
        switch = self.switch
        if switch.duty is not Duty.ON:
            switch.follow_time(now)
        if switch.duty is Duty.ON:
            return self._supervisor.cycle(now, fault)
        if switch.duty is not Duty.INACTIVE:
            return self._unguarded(self._supervisor.cycle(now, fault), now, fault)
        result = self._supervisor.cycle(now, _SILENT).result
        result.reason = _SILENT
        return self._unguarded(Cycle(result, Level.WARN), now, fault)

    def early_cycle(self, now: float) -> Cycle | None:
        """A cycle for a command that has just come. A relayed one waits for no certificate."""
        return self._supervisor.early_cycle(now) if self.switch.duty is Duty.ON else self.cycle(now)

    def rescue(self, error: Exception, now: float, fault: str | None = None) -> Cycle:
        """In place of a cycle that raised. A broken filter is one reason to switch it off."""
        cycle = self._supervisor.rescue(error, now)
        return cycle if self.switch.duty is Duty.ON else self._unguarded(cycle, now, fault)

    def figures(self) -> dict[str, str]:
        """For the diagnostics."""
        duty = self.switch.duty
        relays = duty in (Duty.OFF, Duty.WATCH_ONLY)
        return {"guard": duty.value, **(self._tally.figures() if relays else {})}

    def _unguarded(self, cycle: Cycle, now: float, fault: str | None) -> Cycle:
        source, standstill = self._supervisor.command, self._supervisor.standstill
        duty, result, is_certain = self.switch.duty, cycle.result, False
        command = None if fault or source.fault(now) else source.values(now)
        if duty is Duty.INACTIVE:
            cycle.quiet = True
        elif command is None:
            cycle.instead = standstill.stop(result.command.tolist())
            # A base that was never driven from here is not ours to stop.
            cycle.quiet |= standstill.is_base and source.arrived_at == -math.inf
        else:
            cycle.instead, cycle.quiet = self._safety.port.relayed(command), False
            is_certain = self._is_within_limits(list(command))
            if not standstill.is_stop(command):
                self._tally.note(result, cycle.instead)
        with suppress(Exception):  # the filter may be what fails
            self._safety.overrule(cycle.instead)
            # The robot may cut a command down. Wired past the node, it never hears our stop.
            if not is_certain:
                self._safety.overrule(None)
        result.reason, cycle.blocked_time = f"{duty.label}: {result.reason}", 0.0
        return cycle

    def _is_within_limits(self, command: list[float]) -> bool:
        problem = self._safety.problem
        return bool(((problem.input_min <= command) & (command <= problem.input_max)).all())

    def _on_change(self, before: Duty) -> None:
        if before is Duty.ON:
            self._tally = Tally()
        elif self.switch.duty is Duty.ON:
            self._safety.take_over()
            self._supervisor.standstill.blocked_time(None, (), 0.0)
