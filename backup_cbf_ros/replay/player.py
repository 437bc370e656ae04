"""The node's cycle, driven by a log's clock in place of a timer.

The log cannot answer back: each cycle starts from where the robot really was, whatever the
filter would have sent before.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.replay.records import Log, LogError, Record, Role, Values
from backup_cbf_ros.replay.trace import Trace
from backup_cbf_ros.runtime.neighbours import NeighbourWatch
from backup_cbf_ros.runtime.supervisor import Supervisor
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.track_log import TrackLog
from backup_cbf_ros.surroundings import build_surroundings

MAX_CYCLES = 5_000_000
_SILENCE = 2.0  # s with no record at all, after which cycles are skipped until the next
_REORDERING = 1.0  # s by which a record may be out of order before the clock has jumped back


def replay(log: Log, on_progress: Callable[[float], object] = lambda share: None) -> Trace:
    """Run the whole log through its configuration."""
    player = _Player(log)
    for record in log.records():
        player.play(record)
        on_progress(log.progress())
    if not len(player.trace):
        raise LogError("the log is too short: it does not hold one cycle after its first state")
    return player.trace


class _Player:
    def __init__(self, log: Log) -> None:
        self._log, self._safety = log, SafetyFilter(log.config)
        problem = self._safety.problem
        self._world = build_surroundings(self._safety)
        self._supervisor = Supervisor(self._safety, self._sense)
        translator = log.config.robot.translator
        self._translator = translator(self._safety) if translator else None
        self._neighbours = NeighbourWatch(self._world) if self._world else None
        if watch := self._neighbours:
            for name in watch.heeded.keys() - log.neighbours:
                watch.drop(name)
        has_tracks = self._world and self._world.settings.motion.has_tracks
        self.trace = Trace(problem, TrackLog() if has_tracks else None, log.config.measured)
        self._place = 0j  # of the last good state
        self._now = 0.0  # s since the first state, never running backwards
        self._zero: float | None = None  # the log's clock when `_now` was 0
        self._cycle = 1
        self._stamps: dict[Role, float | None] = {}  # of the last state and the last command
        self._obeyed: Vector | None = None  # the last command in the log
        self._obeyed_from = math.inf  # its arrival, until a cycle has seen it
        self._warned: set[str] = set()
        if not log.has_commands:
            if not self._supervisor.standstill.is_base or set(problem.inputs) - set(problem.states):
                raise LogError("the log has no commands, and the state does not show them")
            log.notes.append("the log has no commands: the driven velocity stands in for them")

    def play(self, record: Record) -> None:
        if self._zero is None and record.role is Role.STATE:
            self._zero = record.arrival
        age, world = 0.0, self._world
        if self._zero is not None:
            if record.arrival is not None:
                self._advance(record.arrival - self._zero)
            if record.stamp is not None:
                age = self._now - (record.stamp - self._zero)
        restamped = record.stamp is None or record.stamp != self._stamps.get(record.role)
        self._stamps[record.role] = record.stamp
        if record.role is Role.STATE:
            self._take_state(record.data, age, restamped)
        elif record.role is Role.COMMAND:
            self._take_command(record.data, age, restamped)
        elif world and record.role is Role.SENSOR:
            world.add_message(record.sensor, record.data, self._now - age)
        elif self._neighbours and record.role is Role.NEIGHBOUR:
            self._neighbours.receive(record.sensor, record.data, self._now, age)
        elif world and record.role is Role.MAP:
            world.add_map_message(record.data)
        elif world and record.role is Role.SPEED_MASK:
            world.add_speed_mask(record.data)
        elif world and record.role is Role.FOOTPRINT:
            world.add_footprint(record.data, self._now - age)
        elif world:
            static = record.role is Role.STATIC_TRANSFORMS
            world.add_transforms(record.data, static, arrival=(self._now, self._stamp_age))

    def _stamp_age(self, stamp: Any) -> float:
        """An unset stamp, or one from before the first state, counts as the arrival."""
        seconds = float(stamp.sec + 1e-9 * stamp.nanosec)
        return self._now - (seconds - self._zero) if seconds and self._zero is not None else 0.0

    def _sense(self, now: float) -> str | None:
        fault = self._world.update(now) if self._world else None
        return self._neighbours.explained(fault, now) if fault and self._neighbours else fault

    def _advance(self, time: float) -> None:
        assert self._zero is not None
        if time < self._now - _REORDERING:
            self._zero += time - self._now
            self._supervisor.command.revoke("the clock jumped back")
            if self._world:
                self._world.reset()
            return
        period = self._safety.settings.period
        while (due := self._cycle * period) < min(time, self._now + _SILENCE):
            self._cycle += 1
            self.trace.add(due, self._supervisor.state.values(due), self._supervisor.cycle(due))
            if self._world and self.trace.tracks:
                self.trace.tracks.add(self._world.tracks, self._place)
            obeyed = None if self._obeyed is None else self._safety.port.relayed([*self._obeyed])
            self._safety.overrule(obeyed, age=max(due - self._obeyed_from, 0.0))
            self._obeyed_from = math.inf
            self._note_warnings(due)
        if len(self.trace) > MAX_CYCLES:
            raise LogError(f"the log is longer than the limit of {MAX_CYCLES:,} cycles")
        self._cycle = max(self._cycle, math.floor(time / period))
        self._now = max(self._now, time)

    def _note_warnings(self, now: float) -> None:
        for warning in self._safety.warnings + (self._world.warnings if self._world else ()):
            if warning not in self._warned:
                self._warned.add(warning)
                self._log.notes.append(f"warning, first at {now:.1f} s: {warning}")

    def _take_state(self, values: Values, age: float, restamped: bool) -> None:
        problem, watchdog, now = self._safety.problem, self._supervisor.state, self._now
        state, measured_at = values.numbers, now - max(age, 0.0)
        if values.defect:
            watchdog.reject(values.defect, now)
            return
        if self._translator and values.is_translated:
            state = self._translator.state_from_odometry(state, measured_at)
        watchdog.receive(state, now, age, restamped=restamped)
        if watchdog.fault(now):
            return
        if self._world:
            pose = self._log.config.robot.pose(problem.model, values.numbers)
            self._world.add_pose(measured_at, pose, values.frame, values.base_frame)
            self._place = complex(*pose[:2])
        if not self._log.has_commands:
            driven = [state[problem.states.index(name)] for name in problem.inputs]
            # Only noise takes a measured speed past a limit that the command kept to.
            limited = np.clip(driven, problem.input_min, problem.input_max)
            self._take_command(Values(limited.tolist()), 0.0, True)

    def _take_command(self, values: Values, age: float, restamped: bool) -> None:
        watchdog, command = self._supervisor.command, values.numbers
        if values.defect:
            watchdog.reject(values.defect, self._now)
            return
        if self._translator and values.is_translated:
            command = self._translator.command_from_twist(command)
        watchdog.receive(command, self._now, age, restamped=restamped)
        if self._log.has_commands and not watchdog.fault(self._now):
            self._obeyed, self._obeyed_from = command, self._now
        if self._translator and not watchdog.fault(self._now):
            self._translator.sent(command, self._now, False)  # the robot got this, not the filter's
