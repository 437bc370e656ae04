"""The ramp, position targets, the live scene, and robots that do not do as they are told."""

import math

import numpy as np
import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.core.cycle import CoreFilter
from backup_cbf_ros.runtime.supervisor import Supervisor
from benchmarks.arm.plant import Judge
from benchmarks.arm.robots import EXAMPLE
from support.arms import example, held, steer

HOME, STEPS = np.array(EXAMPLE.home), 0.01 * np.array(EXAMPLE.accelerations)
PAN, DOWN = held(1.0, 0, 0, 0, 0), held(0, 2.0, 0, 0, 0)
POSITIONS = {"arm.command": "position"}


def commands(results):
    return np.array([result.command for result in results])


def least_height(path):
    judge = Judge(EXAMPLE, {"scene.floor": 0.0}, 0.1)
    return min(judge.gaps(positions)[0] for positions in path)


def test_a_jump_is_ramped_and_then_passes_bit_for_bit():
    asked = np.array([0.1 * math.pi, -0.1, 0.0, 1 / 3, -0.0])
    _, results = steer(example(), held(*asked), 0.5)
    assert results[0].command == pytest.approx(np.clip(asked, -STEPS, STEPS))
    assert (results[0].mode, results[0].active) == ("filter", ("acceleration",))
    assert (results[-1].mode, results[-1].command.tobytes()) == ("pass", asked.tobytes())


def test_a_ramp_at_the_very_limit_passes():
    _, results = steer(example(), lambda time, _: -STEPS * round(100 * time + 1), 0.15)
    assert {result.mode for result in results} == {"pass"}


@pytest.mark.parametrize("bad", [None, [math.nan] * 5, [1.0], "stop", [math.inf] * 5])
@pytest.mark.parametrize("side", ["state", "command"])
def test_on_a_fault_all_joints_stop_together_on_a_straight_line(side, bad):
    safety, speeds = example(), np.array([1.0, -0.2, -0.5, 0.0, 2.0])
    path, _ = steer(safety, held(*speeds), 0.4)
    given = {"state": path[-1], "command": speeds, side: bad}
    results = [safety.filter(**given) for _ in range(30)]
    shares = commands(results)[:, 0]
    assert {result.mode for result in results} == {"backup"}
    assert side in results[0].reason
    assert commands(results) == pytest.approx(np.outer(shares, speeds))
    assert np.diff(shares[:20]) == pytest.approx(-0.9 * STEPS[0])
    assert shares[-1] == 0


def test_each_joint_stops_short_of_its_limit_and_an_endless_one_goes_on():
    path, results = steer(example({"scene.floor": None}), held(9, -9, -9, 0, 9), 3.0)
    assert path[-1, :3] == pytest.approx([2.977, -1.377, -0.477], abs=2e-3)
    assert path[-1, 4] > math.tau
    assert "pan at its limit" in results[-1].active


def test_a_driver_may_wrap_a_continuous_joint():
    def wrapped(time, positions):
        return (positions + math.pi) % math.tau - math.pi

    _, results = steer(example(), held(0, 0, 0, 0, 3.0), 2.0, read=wrapped)
    assert {result.mode for result in results[50:]} == {"pass"}


def test_a_smooth_stream_of_positions_passes_bit_for_bit():
    def wave(time, _):
        return HOME + 0.2 * (1 - math.cos(3 * time)) * np.array([1, -1, -1, 1, 1])

    _, results = steer(example(POSITIONS), wave, 2.0)
    assert (
        commands(results).tobytes() == np.array([wave(0.01 * i, 0) for i in range(200)]).tobytes()
    )
    assert {result.mode for result in results} == {"pass"}


@pytest.mark.parametrize("command", [HOME, None], ids=["commanded", "idle"])
def test_the_setpoint_never_follows_a_false_reading(command):
    def zeros(time, positions):
        return positions * (time < 0.5)

    path, results = steer(example(POSITIONS), lambda time, _: command, 3.0, read=zeros)
    assert (path == HOME).all()
    assert results[-1].mode == "backup"


@pytest.mark.parametrize("output", ["position", "velocity"])
def test_a_far_target_is_reached_in_near_the_least_time_and_not_overshot(output):
    goal = HOME + [2.0, -0.3, 0, 0, 0]
    path, results = steer(example({**POSITIONS, "arm.output": output}), held(*goal), 2.5)
    arrival = 0.01 * (np.abs(path - goal).max(axis=1) < 0.01).argmax()
    assert 1.3 < arrival < 1.5 * (1.0 if output == "position" else 1.15)  # 1.5 s at the limits
    assert path[:, 0].max() < goal[0] + 5e-4
    assert output == "velocity" or (results[50].mode, results[-1].mode) == ("filter", "pass")


@pytest.mark.parametrize("rate", [30, 100])
def test_a_slower_stream_is_followed_closely_without_shaking(rate):
    def stairs(time, _):
        return HOME + [0.8 * math.floor(time * rate + 1e-9) / rate, 0, 0, 0, 0]

    path, _ = steer(example({**POSITIONS, "rate": 250}), stairs, 2.0)
    assert abs(path[-1, 0] - 1.6) < 0.04
    assert np.ptp(250 * np.diff(path[300:, 0])) < 0.12


def test_catching_up_with_a_stream_does_not_overshoot_where_that_stops():
    def ahead(time, _):
        braking = np.clip(time - 0.6, 0, 0.25)
        return HOME + [0.2 + min(time, 0.6) + braking - 2 * braking**2, 0, 0, 0, 0]

    path, _ = steer(example(POSITIONS), ahead, 1.5)
    assert path[:, 0].max() == pytest.approx(0.925, abs=0.003)


def test_velocities_in_and_positions_out():
    path, _ = steer(example({"arm.output": "position"}), DOWN, 1.5)
    assert 0.01 < least_height(path) < 0.035


def test_no_position_is_sent_to_a_resting_arm_unless_its_own_is_known():
    safety = example(POSITIONS)
    assert safety.filter(None, HOME).command.size == 0
    assert safety.fallback(HOME, "no command").command.tolist() == HOME.tolist()
    assert safety.filter([math.nan] * 5, 0 * HOME).command.size == 0


@pytest.mark.parametrize("moved", [0.02, 1.0])
def test_an_idle_arm_that_was_moved_starts_from_where_it_is(moved):
    safety = example(POSITIONS)
    steer(safety, lambda time, _: None, 0.1)
    there = HOME + [moved, 0, 0, 0, 0]
    sent = [safety.filter(there, HOME).command for _ in range(13)]
    assert not sent[0].size
    assert next(filter(len, sent)) == pytest.approx(there, abs=1e-3)


@pytest.mark.parametrize(
    "overrides", [{}, {"arm.output": "position"}], ids=["velocity", "position"]
)
def test_frozen_joint_states_stop_the_arm_short_of_the_floor(overrides):
    safety, seen = example(overrides), []

    def freezing(time, positions):
        seen.extend([positions] * int(time < 0.2))
        return seen[-1]

    path, results = steer(safety, DOWN, 2.0, read=freezing)
    assert least_height(path) > 0.01
    assert results[-1].mode == "backup" and "frozen" in results[-1].reason
    assert "frozen" in safety.warnings[0]
    assert path[-1].tolist() == path[-50].tolist()


def test_an_arm_that_was_switched_off_may_try_again_once_the_stick_is_let_go():
    safety = example()
    assert "not running" in steer(safety, PAN, 1.5, gain=0.0)[1][-1].reason
    steer(safety, held(0, 0, 0, 0, 0), 0.1, gain=0.0)
    assert steer(safety, PAN, 0.6)[1][-1].mode == "pass"


@pytest.mark.parametrize("gain", [-1.0, 0.5, 1.6])
def test_a_joint_that_does_not_follow_is_named_and_stopped(gain):
    _, results = steer(safety := example(), PAN, 1.0, gain=gain)
    assert results[-1].mode == "backup" and not results[-1].command.any()
    assert "pan does not follow" in results[-1].reason in safety.warnings[0]


def test_the_check_can_be_switched_off():
    _, results = steer(example({"filter.check_model": False}), PAN, 1.0, gain=0.5)
    assert results[-1].mode == "pass"


def test_an_undeclared_delay_is_measured_and_allowed_for():
    path, _ = steer(safety := example({"filter.delay": 0.01}), DOWN, 1.5, delay=0.05)
    assert least_height(path) > 0.008
    assert "about 0.05 s" in safety.warnings[0]
    unchecked = example({"filter.delay": 0.01, "filter.check_model": False})
    assert least_height(steer(unchecked, DOWN, 1.5, delay=0.05)[0]) < least_height(path)


def test_it_brakes_in_time_though_two_cycles_in_three_are_missed():
    safety, path = example({"rate": 250}), [HOME]
    for _ in range(120):
        path.append(path[-1] + 0.012 * safety.filter(path[-1], DOWN(0, 0), elapsed=0.012).command)
    assert 0.005 < least_height(path) < 0.035


@pytest.mark.parametrize("output", ["velocity", "position"])
def test_if_the_filter_itself_keeps_failing_the_arm_is_held(output, monkeypatch):
    safety = example({"arm.output": output})
    path, _ = steer(safety, PAN, 0.5)
    supervisor, sent = Supervisor(safety), []
    monkeypatch.setattr(CoreFilter, "decide", lambda *arguments: 1 / 0)
    for now in np.arange(20) / 100:
        supervisor.state.receive(path[-1].tolist(), now)
        sent.append(supervisor.rescue(ZeroDivisionError(), now).result.command)
    assert np.array(sent) == pytest.approx(np.tile(path[-1] * (output == "position"), (20, 1)))


def test_slow_joint_states_cause_no_alarm_and_no_contact():
    seen = []

    def seldom(time, positions):
        seen.extend([positions] * (round(100 * time) % 10 == 0))
        return seen[-1]

    path, _ = steer(safety := example(), DOWN, 1.5, read=seldom)
    assert 0.01 < least_height(path) < 0.035
    assert safety.warnings == ()


def test_obstacles_come_and_go_while_it_runs_and_no_file_is_read(tmp_path):
    urdf = tmp_path / "arm.urdf"
    urdf.write_bytes(EXAMPLE.file(EXAMPLE.urdf).read_bytes())
    safety = example({"arm.urdf": str(urdf)})
    urdf.unlink()
    safety.tune({"scene.boxes.wall": [0.0, 0.5, 0.5, 0.05, 0.6, 1.0]})
    path, results = steer(safety, PAN, 2.0)
    assert any(name.endswith("near wall") for result in results for name in result.active)
    with pytest.raises(ConfigError, match="no safe backup"):
        safety.tune({"arm.margin": 0.3})
    safety.tune({"scene.spheres.ball": [0.0, 0.0, 0.5, 0.3]})
    assert steer(safety, PAN, 0.1, start=path[-1])[1][-1].mode == "recover"
    safety.tune({"scene.boxes.wall": [], "scene.spheres.ball": []})
    assert steer(safety, PAN, 0.8, start=path[-1])[1][-1].mode == "pass"


def test_a_payload_counts_only_while_it_is_attached():
    tool = {"arm.tools.rod.link": "hand", "arm.tools.rod.box": [0, 0, 0.15, 0.02, 0.02, 0.2]}
    path, results = steer(safety := example(tool), held(0, 0.5, 0, 0, 0), 1.2)
    assert "rod near the floor" in results[-1].active
    assert least_height(path) > 0.08
    safety.tune({"arm.tools.rod.attached": False})
    assert least_height(steer(safety, held(0, 0.5, 0, 0, 0), 1.5, start=path[-1])[0]) < 0.035


def test_a_table_that_the_arm_stands_on_does_not_hold_it():
    safety = example({"scene.floor": 0.12, "scene.boxes.table": [0, 0, 0.06, 2, 2, 0.12]})
    assert steer(safety, PAN, 0.5)[1][-1].mode == "pass"


def test_a_command_cannot_come_early_as_that_would_steepen_the_ramp():
    assert example().filter_early(HOME, STEPS, elapsed=0.001) is None
