"""The safety filter as a node: topics in, one cycle on a timer, topics out."""

import inspect
import math
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from rclpy.clock import Clock
from rclpy.timer import Timer

from backup_cbf_ros.analysis import quick_check
from backup_cbf_ros.analysis.cautions import slow_cycle
from backup_cbf_ros.codegen.progress import watched_by
from backup_cbf_ros.config.assembly import layouts, standing_notes
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.ros.bond import HEARTBEAT
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.controls import Controls
from backup_cbf_ros.ros.diagnostics import Diagnostics
from backup_cbf_ros.ros.endpoints import Annex
from backup_cbf_ros.ros.inputs import NEWEST, CommandInput, StateInput
from backup_cbf_ros.ros.markers import Markers, footprint_of
from backup_cbf_ros.ros.output import Output
from backup_cbf_ros.ros.parameters import ConfiguredNode
from backup_cbf_ros.ros.sensors import Sensors
from backup_cbf_ros.ros.status import StatusTopics
from backup_cbf_ros.ros.topics import FOLLOWING, Topics
from backup_cbf_ros.ros.tracks import TracksTopic
from backup_cbf_ros.ros.wiring import Link
from backup_cbf_ros.runtime.gate import Gate
from backup_cbf_ros.runtime.health import Level, Notice
from backup_cbf_ros.runtime.supervisor import Cycle, Supervisor
from backup_cbf_ros.runtime.switch import Duty
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.surroundings import build_surroundings

_KEYBOARD = "teleop_twist_keyboard"
_NO_CLOCK = "use_sim_time is true, and /clock stands still"
_CLOCK_ADVICE = "resume the simulation, publish /clock, or set use_sim_time to false"


class SafetyFilterNode(ConfiguredNode):
    """All its callbacks run on one thread, so none ever interrupts a cycle."""

    def __init__(self, arguments: Sequence[str], config_file: Path | None = None) -> None:
        self._annex = Annex(self)  # first, as rclpy also destroys a node that failed to start
        super().__init__("safety_filter", str(config_file) if config_file else None)
        with watched_by(lambda task: nullcontext(self.get_logger().info(task.label))):
            self._safety = safety = SafetyFilter(self.load(arguments))
        doubts = *quick_check(safety), *slow_cycle(safety)
        self._findings = [Notice(Level.WARN, f"at start: {each}") for each in doubts]
        for note in standing_notes(safety.config.values, safety.problem.model):
            self.get_logger().warning(note)
        self._time = NodeClock(self, self._forget_inputs)
        world = build_surroundings(safety)
        self._sensors = Sensors(world, safety.config, self._time) if world else None
        self._supervisor = Supervisor(safety, self._sensors.sense if self._sensors else None)
        self._gate = Gate(safety, self._supervisor)
        self._connect()
        self.on_tuning(self._tune)

        period, steady = safety.settings.period, self._time.steady
        clock = self.get_clock() if self._time.is_simulated else steady
        self._early_at = -math.inf
        self._timer = self._every(period, clock, self._on_period)
        if self._time.is_simulated:
            self._every(period, steady, self._watch_clock)
        if self._sensors:
            self._sensors.work_in_slices(period, lambda gap, work: self._every(gap, steady, work))
        self._every(FOLLOWING, steady, self._follow_peers)
        self._every(1.0 / safety.config.values["diagnostics.rate"], steady, self._report)
        switch = self._gate.switch
        self.get_logger().info(
            f"{'guarding' if switch.duty is Duty.ON else switch.duty.label} "
            f"{self.resolve_topic_name('cmd_in')} -> {self.resolve_topic_name('cmd_out')} "
            f"at {safety.settings.rate:g} Hz, {'compiled' if safety.compiled else 'interpreted'}"
        )
        self._controls = Controls(self, self._time, switch, safety.config.values, self._let_go)
        if heartbeat := self._controls.heartbeat:
            self._every(HEARTBEAT, steady, heartbeat)

    def send_last_command(self) -> None:
        """Leave the robot with a safe command: for a base, a stop. An inactive node sends none."""
        self._controls.close()
        self._output.flush()

    def destroy_node(self) -> None:
        """Leave the graph."""
        self._annex.close()
        super().destroy_node()

    def _let_go(self) -> None:
        due = time.monotonic()
        for command in self._supervisor.last_commands(self._time.now):
            time.sleep(max(due - time.monotonic(), 0.0))
            self._send(command, self._time.now())
            due += self._safety.settings.period

    def _connect(self) -> None:
        safety, supervisor, clock = self._safety, self._supervisor, self._time
        state, command, out = layouts(safety.config.values, safety.problem.model)
        robot, needs_one = safety.config.robot, any(e.is_translated for e in (state, command, out))
        translator = robot.translator(safety) if robot.translator and needs_one else None
        self._state = StateInput(state, supervisor.state, clock, translator, self._on_state)
        self._command = CommandInput(
            command, supervisor.command, clock, translator, self._on_command
        )
        self._output = Output(self._annex, out, clock, translator, safety.settings.period)

        self._topics = Topics(self._annex, self._output)
        for link, callback in self._state.subscriptions(safety.config.values["state.twist_topic"]):
            self._subscribe(link, callback)
        self._subscribe(Link.of("cmd_in", command, NEWEST), self._command.receive)
        self._tracks: TracksTopic | None = None
        if sensors := self._sensors:
            sensors.drop_own_odometry(self.resolve_topic_name)
            for link, callback in sensors.subscriptions():
                self._subscribe(link, callback)
            if sensors.has_tracks:
                self._tracks = TracksTopic(self, clock, sensors.world)

        self._status = StatusTopics(self, clock)
        self._diagnostics = Diagnostics(self, clock)
        self._markers = Markers(self, safety) if footprint_of(safety) or robot.draw else None

    def _every(self, period: float, clock: Clock, callback: Callable[[], None]) -> Timer:
        def tick() -> None:
            self._survive(callback)

        # The executors look at a timer callback's signature on each call; this keeps that cheap.
        vars(tick)["__signature__"] = inspect.Signature()
        return self.create_timer(period, tick, clock=clock)

    def _subscribe(self, link: Link, callback: Callable[[Any], None]) -> None:
        self._topics.subscribe(link, lambda message: self._survive(callback, message))

    def _survive(self, callback: Callable[..., None], *arguments: Any) -> None:
        """Answer an exception with the backup policy, and not with a crash."""
        try:
            callback(*arguments)
        except Exception as error:
            now = self._time.now()
            cycle = self._gate.rescue(error, now, self._standing_fault())
            self._command_robot(cycle, now)
            with suppress(Exception):  # the reporting may be what fails
                self._record(cycle)
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=60.0)

    def _follow_peers(self) -> None:
        topics, supervisor = self._topics, self._supervisor
        topics.follow()
        topics.needs_output = not self._safety.config.values["guard.watch_only"]
        supervisor.has_rival = bool(topics.rivals) and not topics.loop_fault
        supervisor.command.keyboard.is_certain = topics.publishers("cmd_in") == {_KEYBOARD}

    def _on_state(self, now: float) -> None:
        if self._sensors:
            self._sensors.add_pose(self._state, now)

    def _on_command(self, now: float) -> None:
        if not self._safety.config.values["command.immediate"] or self._standing_fault():
            return
        if cycle := self._gate.early_cycle(now):
            self._early_at = now
            self._publish(cycle, now)
            self._restart_timer()

    def _on_period(self) -> None:
        self._annex.poll()
        now = self._time.now()
        if now - self._early_at < self._safety.settings.period / 2:
            # This call was queued before the early cycle, and has used up the period's own.
            self._restart_timer()
        else:
            self._run_cycle(now)

    def _restart_timer(self) -> None:
        """Fire one period after the early cycle began, which is as far as it was certified."""
        timer, period = self._timer, self._timer.timer_period_ns
        timer.timer_period_ns = max(period - round(1e9 * (self._time.now() - self._early_at)), 1)
        timer.reset()
        timer.timer_period_ns = period  # which leaves the next call where it is

    def _run_cycle(self, now: float) -> None:
        self._publish(self._gate.cycle(now, self._standing_fault()), now)

    def _watch_clock(self) -> None:
        now = self._time.now()
        if self._time.timeline.is_stuck(time.monotonic()):
            self._run_cycle(now)

    def _standing_fault(self) -> str | None:
        if self._time.is_simulated and self._time.timeline.is_stuck(time.monotonic()):
            return f"{_NO_CLOCK} while states arrive"
        return self._topics.loop_fault

    def _publish(self, cycle: Cycle, now: float) -> None:
        self._command_robot(cycle, now)
        self._record(cycle)

    def _command_robot(self, cycle: Cycle, now: float) -> None:
        if not cycle.quiet:
            self._send(cycle.instead or cycle.result.command.tolist(), now)

    def _record(self, cycle: Cycle) -> None:
        self._diagnostics.note(cycle)
        self._status.publish(cycle, self._state.frame)
        if self._tracks:
            self._tracks.publish(self._state.frame)

    def _send(self, command: list[float], now: float) -> None:
        frame = self._safety.config.values["command.out_frame_id"] or self._command.frame
        if command:
            self._output.send(command, now, frame or self._state.base_frame)

    def _forget_inputs(self) -> None:
        for watchdog in (self._supervisor.state, self._supervisor.command):
            watchdog.revoke(f"time jumped back: waiting for a new {watchdog.name}")
        if self._sensors:
            self._sensors.world.reset()

    def _tune(self, changes: Values) -> None:
        self._safety.tune(changes)
        self._supervisor.follow_config(changes)
        self._gate.switch.follow_config(self._safety.config.values)

    def _report(self) -> None:
        now, supervisor, sensors = self._time.now(), self._supervisor, self._sensors
        notices = self._topics.notices(sensors.silent_topics(now) if sensors else ())
        notices += self._findings + self._controls.notices
        warnings = self._safety.warnings
        ages = {each.name: each.age(now) for each in (supervisor.state, supervisor.command)}
        figures = {"overruns": str(supervisor.overruns), **self._gate.figures()}
        if sensors:
            notices += sensors.notices(now)
            warnings += sensors.world.warnings
            ages |= sensors.ages(now)
            figures |= sensors.figures()
        notices += [Notice(Level.WARN, text) for text in warnings]
        if self._time.is_simulated and self._time.timeline.is_paused(time.monotonic()):
            notices.append(Notice(Level.WARN, f"{_NO_CLOCK}: {_CLOCK_ADVICE}"))
        self._controls.enable.remind()
        banner, settled = self._gate.switch.banner(now), self._topics.settled
        level = self._diagnostics.report(notices, ages, figures, settled=settled, banner=banner)
        if self._markers:
            tracks = sensors.world.tracks if sensors else ()
            caption = self._gate.switch.duty.label if banner else ""
            self._markers.publish(self._state.frame, level, tracks, caption)
