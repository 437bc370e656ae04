"""The multirotor as the library offers it: its keys, its faults and its geometry."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from backup_cbf_ros import ConfigError, SafetyFilter
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.robots.multirotor.frames import Frames

NOTCHED = [-12.0, -10, 12, -10, 12, 10, 3, 10, 3, 4, -3, 4, -3, 10, -12, 10]
ZONES = {
    "geofence.keep_in": NOTCHED,
    "geofence.keep_out.mast.circle": [6.0, -3.0, 0.2],
    "geofence.keep_out.net.polygon": [-6.0, -8.0, -5.98, -8.0, -5.98, 2.0, -6.0, 2.0],
}
HOVER = [0.0, 0.0, 6.0, 0.0, 0.0, 0.0]


def px4(overrides=None):
    return SafetyFilter.from_yaml(find_config("px4"), {"filter.delay": 0.0} | (overrides or {}))


def lagging(safety, state, command, seconds, measure=lambda state: state):
    """The exact response of a velocity that lags by 0.8 s, and by 0.4 s upward."""
    state, lags, dt = np.array(state, float), np.array([0.8, 0.8, 0.4]), safety.settings.period
    states, results = [], []
    for cycle in range(round(seconds / dt)):
        asked = command(cycle * dt) if callable(command) else command
        results.append(safety.filter(measure(state.copy()), asked))
        sent = results[-1].command[:3]
        for _ in range(4):
            closed = -np.expm1(-dt / 4 / lags) * (sent - state[3:])
            state += np.concatenate([sent * dt / 4 - lags * closed, closed])
            states.append(state.copy())
    return np.array(states), results


def test_four_keys_are_enough(tmp_path):
    (tmp_path / "drone.yaml").write_text(
        "/**: {ros__parameters: {system.model: multirotor, robot.max_speed: 5, geofence: "
        "{keep_in: [-9, -9, 9, -9, 9, 9, -9, 9], floor: 1, ceiling: 9}}}"
    )
    states, results = lagging(
        SafetyFilter.from_yaml(tmp_path / "drone.yaml"), HOVER, [3, 4, 1, 2], 9
    )
    assert states[-1, :3] == pytest.approx([8.4, 8.4, 8.4], abs=0.05)
    assert {"keep_in.edge_2", "keep_in.edge_3", "ceiling"} == {*results[-1].active}


def test_a_jump_of_the_stick_is_ramped_and_then_passes_bit_for_bit():
    command = np.array([0.1 + 0.2, -1 / 3, 0.7, -0.9])
    _, results = lagging(px4(), HOVER, command, 1)
    assert results[0].active == ("acceleration",)
    assert results[0].command == pytest.approx(
        [*(command[:2] * 0.08 / np.hypot(*command[:2])), 0.06, -0.9]
    )
    assert results[-1].mode == "pass"
    assert results[-1].command.tobytes() == command.tobytes()


def test_a_command_past_the_top_speed_keeps_its_bearing():
    _, results = lagging(px4({"robot.max_speed": 2.0}), HOVER, [6, 8, 0, 0], 1)
    assert results[-1].command == pytest.approx([1.2, 1.6, 0, 0])


@pytest.mark.parametrize("rate", [5.0, 50.0])
@pytest.mark.parametrize("seed", range(3))
def test_no_stick_takes_it_into_a_zone_however_thin_and_no_command_jumps(seed, rate):
    rng, safety = np.random.default_rng(seed), px4(ZONES | {"rate": rate, "filter.alpha": 2 * rate})
    sticks = rng.uniform(-10, 10, (20, 4))
    states, results = lagging(safety, HOVER, lambda time: sticks[int(time / 2)], 30)
    x, y, z = states[:, :3].T
    gaps = [
        np.hypot(x - 6, y + 3) - 0.2,
        np.hypot(np.maximum(abs(x + 5.99) - 0.01, 0), np.maximum(abs(y + 3) - 5, 0)),
        np.hypot(np.maximum(abs(x) - 3, 0), np.maximum(4 - y, 0)),
        *(12 - abs(x), 10 - abs(y), z - 1, 15 - z),
    ]
    assert 0.3 - 1e-6 <= np.min(gaps) < 0.7
    steps = np.diff([result.command for result in results], axis=0)
    assert np.hypot(*steps[:, :2].T).max() < 1.03 * 4.0 / rate


def test_the_way_back_into_the_fence_does_not_lead_through_an_obstacle():
    safety = px4()
    safety.set_obstacles([[22.0, y] for y in np.arange(-10, 10, 0.05)])
    for command in ([0, 0, 0, 0], None):
        safety.reset()
        states, _ = lagging(safety, [28, 0, 6, 0, 0, 0], command, 12)
        assert 22.6 < states[:, 0].min() < 23.5


def test_the_interpreter_gives_what_the_kernels_give():
    rng, filters = (
        np.random.default_rng(0),
        [px4(ZONES | {"filter.compile": c}) for c in (True, False)],
    )
    points, poles = rng.uniform([-12, -10, 1], [12, 10, 9], (60, 3)), rng.uniform(-10, 10, (5, 2))
    modes = set()
    for _ in range(25):
        state = rng.uniform([-14, -12, 0, -3, -3, -1], [14, 12, 10, 3, 3, 1])
        command, results = rng.uniform(-3, 3, 4), []
        for safety in filters:
            safety.reset()
            safety.set_obstacles(points, poles)
            results.append(safety.filter(state, command))
        assert results[0].command == pytest.approx(results[1].command, abs=1e-6)
        assert results[0].h_path == pytest.approx(results[1].h_path, abs=1e-9)
        assert results[0].active == results[1].active
        modes.add(results[0].mode.value)
    assert {"filter", "recover"} <= modes


@pytest.mark.parametrize("state", [None, [math.nan] * 6, [0.0] * 5], ids=str)
def test_with_no_state_it_ramps_down_to_zero_even_from_outside(state):
    safety = px4()
    lagging(safety, [26, 0, 6, 0, 0, 0], [0, 3, 0, 0], 2)
    results = [safety.filter(state, [5, 0, 0, 1]) for _ in range(600)]
    assert {result.mode.value for result in results} == {"backup"}
    assert np.abs(np.diff([each.command[:3] for each in results], axis=0)).max() < 0.08
    assert np.abs(results[-1].command).max() < 0.02


def test_an_absurd_state_or_command_raises_nothing():
    safety = px4(ZONES)
    safety.set_obstacles([[1.0, 1.0, 6.0]])
    for index in range(10):
        for value in (-1e20, 1.7e308, 1e9):
            given = np.array([*HOVER, 1.0, 1.0, 1.0, 1.0])
            given[index] = value
            assert np.isfinite(safety.filter(given[:6], given[6:]).command).all()
    _, results = lagging(safety, [-2, -2, 6, 0, 0, 0], [0.3, 0, 0, 0], 8)
    assert results[-1].mode == "pass"


@pytest.mark.parametrize("turn", [0.0, 1j, -1.0], ids=["zero", "in the body's frame", "reversed"])
def test_a_false_velocity_is_replaced_and_the_fence_holds(turn):
    def measure(state):
        velocity = complex(*state[3:5]) * turn
        return [*state[:3], velocity.real, velocity.imag, state[5]]

    safety = px4()
    states, _ = lagging(safety, [-15, 0, 6, 0, 0, 0], [10, 0, 0, 0], 12, measure)
    assert "twist_frame" in safety.warnings[0]
    assert 18 < states[:, 0].max() < 20


def test_a_position_that_freezes_brings_a_hover():
    safety, seen = px4(), []

    def measure(state):
        seen.append(state)
        return seen[min(len(seen) - 1, 100)]

    states, results = lagging(safety, [-15, 0, 6, 0, 0, 0], [5, 0, 0, 0], 12, measure)
    assert results[-1].mode == "backup"
    assert "frozen" in safety.warnings[0]
    assert states[:, 0].max() < 5


def test_one_jump_of_the_estimate_is_believed():
    safety, seen = px4(), []

    def measure(state):
        seen.append(safety.warnings)
        return state + [0, 0.8 * (len(seen) > 100), 0, 0, 0, 0]

    lagging(safety, HOVER, [1, 0, 0, 0], 4, measure)
    assert not any(seen)


def test_the_fence_can_change_in_flight_but_not_onto_the_vehicle():
    safety = px4()
    lagging(safety, HOVER, [0, 0, 0, 0], 0.1)
    with pytest.raises(ConfigError, match="no safe backup"):
        safety.tune({"geofence.floor": 7.0})
    safety.tune({"geofence.keep_out.tent.circle": [5.0, 0.0, 1.0], "geofence.floor": 3.0})
    states, results = lagging(safety, HOVER, [3, 0, -3, 0], 8)
    assert states[-1, [0, 2]] == pytest.approx([3.4, 3.6], abs=0.05)
    assert {*results[-1].active} == {"keep_out.tent", "floor"}


def test_a_velocity_in_the_body_frame_is_turned_by_the_whole_attitude():
    attitude, world = Rotation.from_euler("xyz", [0.3, 0.5, 2.0]), np.array([3.0, -4.0, 0.5])
    fields = [1, 2, 3, *attitude.inv().apply(world), *attitude.as_quat()]
    frames = Frames(px4({"command.in_frame": "heading"}))
    assert math.isnan(frames.command_from_twist([1, 0, 0, 0])[0])
    assert frames.state_from_odometry(fields, 0.0) == pytest.approx([1, 2, 3, *world])
    assert frames.command_from_twist([1, 0, 2, 3]) == pytest.approx(
        [math.cos(2), math.sin(2), 2, 3]
    )
    assert (
        Frames(px4({"state.twist_frame": "world"})).state_from_odometry(fields, 0.0) == fields[:6]
    )


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"geofence.ceiling": -15.0}, "NED"),
        ({"state.twist_topic": "velocity", "state.twist_frame": None}, "state.twist_frame"),
        ({"state.twist_topic": "no good"}, "topic name"),
        ({"scan.timeout": 0.3, "geofence.floor": None}, "geofence.floor"),
        ({"scan.type": "sensor_msgs/msg/Range"}, "in the air"),
        ({"system.disturbance.vx": 0.5}, "could not move"),
        ({"map.topic": "map"}, "ground robots"),
        ({"state.type": "std_msgs/msg/Float64MultiArray"}, "attitude"),
        (dict.fromkeys(["geofence.keep_in", "geofence.floor", "geofence.ceiling"]), "nothing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(overrides, words):
    with pytest.raises(ConfigError, match=words):
        px4(overrides)


def test_the_commands_work_for_it(tmp_path, capsys):
    picture = str(tmp_path / "run.png")
    assert main(["simulate", "px4", "--start", "5", "0", "6", "2", "0", "0", "-o", picture]) == 0
    assert "safe" in capsys.readouterr().out
    assert main(["simulate", "px4", "--no-filter", "-o", picture, "--force"]) == 0
    assert "UNSAFE" in capsys.readouterr().out
    assert main(["plot", "px4", "--axes", "x", "y", "-o", str(tmp_path / "sets.png")]) == 0
