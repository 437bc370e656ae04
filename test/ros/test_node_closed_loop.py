"""The node as a process, in a loop with a plant, on simulated time."""

import math
from collections import deque

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64, Float64MultiArray

from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.graph import ERROR, WARN
from support.lockstep import Lockstep
from support.ros_messages import array, odometry, seconds, twist

PERIOD = 0.02
RECKLESS = (1.0, 0.4)
WALL = 3.0 - 0.2  # m: the fence of config/diff_drive.yaml, less the robot's radius


def drive_car(state, command):
    """One period of Dubins' car, and the widest it gets in it."""
    (y, v, psi), (a, r), dt, widest = state, command, PERIOD / 20, 0.0
    for _ in range(20):
        y += (v + a * dt / 2) * math.sin(psi + r * dt / 2) * dt
        v, psi, widest = v + a * dt, psi + r * dt, max(widest, abs(y))
    return (y, v, psi), widest


def test_a_reckless_driver_stays_in_the_lane(graph, status_type):
    remaps = {"state": "/car/state", "cmd_in": "/driver", "cmd_out": "/car/command"}
    graph.start({"use_sim_time": True}, remaps, "--params-file", find_config("lane_keeping"))
    commands = graph.record(Float64MultiArray, "/car/command")
    statuses = graph.record(status_type, "/safety_filter/status")
    margins = graph.record(Float64, "/safety_filter/h")
    times = graph.record(Float64, "/safety_filter/solve_time")
    sim = Lockstep(graph, commands, PERIOD)
    sim.connect({"/car/state": Float64MultiArray, "/driver": Float64MultiArray})

    guarded = unguarded = (0.0, 5.0, 0.0)
    widest = widest_unguarded = 0.0
    for _ in range(200):
        inputs = {"/car/state": array(*guarded), "/driver": array(*RECKLESS)}
        guarded, offset = drive_car(guarded, sim.step(lambda _, now=inputs: now).data)
        unguarded, offset_unguarded = drive_car(unguarded, RECKLESS)
        widest, widest_unguarded = max(widest, offset), max(widest_unguarded, offset_unguarded)

    assert 1.4 < widest <= 1.8 < widest_unguarded
    passed = [each for each in statuses if each.mode == status_type.PASS]
    changed = [each for each in statuses if each.mode == status_type.FILTER]
    assert passed and all(tuple(each.command_out) == RECKLESS for each in passed)
    assert changed and all(tuple(each.command_in) == RECKLESS for each in changed)
    assert any("left_edge" in " ".join(each.active) for each in changed)
    sent = {tuple(each.data) for each in commands}
    for each in changed[:-5]:
        assert 0 <= each.h == min(each.h_path, each.h_terminal) and each.reason
        assert tuple(each.command_out) in sent
    assert changed[len(changed) // 2].h in [each.data for each in margins]
    assert changed[len(changed) // 2].solve_time in [each.data for each in times]


class Base:
    """The shipped differential base, driven at the fence."""

    def __init__(self, graph):
        self.node = graph.start(
            {
                "config": "diff_drive",
                "use_sim_time": True,
                "filter.delay": 0,
                "filter.alpha": 15,
                "command.out_type": "geometry_msgs/msg/TwistStamped",
            }
        )
        self.commands = graph.record(TwistStamped, "cmd_out")
        self.sim = Lockstep(graph, self.commands, PERIOD)
        self.sim.connect({"state": Odometry, "cmd_in": Twist})

    def drive(self, start, steps, lateness=0, stamped=True):
        """The farthest x, with odometry that comes `lateness` periods after it was measured."""
        plant = Plant((Motor(1.0, 1.0, 0.1), Motor(4.0, 4.0, 0.1)), state=[start, -1.0, 0, 0, 0])
        history, farthest = deque([plant.state] * (lateness + 1), lateness + 1), start

        def inputs(time, speed=1.0):
            at = time - lateness * PERIOD if stamped else 0.0
            return {"state": odometry(*history[0], at=max(at, 0.0)), "cmd_in": twist(speed)}

        for _ in range(lateness + 3):  # the robot stands there before it drives
            self.sim.step(lambda time: inputs(time, speed=0.0))
        for _ in range(steps):
            command = self.sim.step(inputs)
            assert seconds(command.header.stamp) == pytest.approx(self.sim.time, abs=1.1 * PERIOD)
            for _ in range(4):
                plant.step((command.twist.linear.x, command.twist.angular.z), PERIOD / 4)
                farthest = max(farthest, plant.state[0])
            history.append(plant.state)
        return farthest


@pytest.fixture(scope="module")
def base(shared_graph):
    return Base(shared_graph)


def test_time_that_has_not_started_is_named(base, shared_graph):
    shared_graph.report(WARN, "use_sim_time", "/clock")
    assert not base.commands


def test_time_that_starts_at_zero(base):
    assert WALL - 0.15 < base.drive(start=1.6, steps=130) < WALL


def test_the_age_of_a_stamped_state_is_allowed_for(base):
    assert WALL - 0.15 < base.drive(start=1.6, steps=130, lateness=15) < WALL
    assert base.drive(start=1.6, steps=130, lateness=15, stamped=False) > WALL


def test_a_pause_times_nothing_out(base, shared_graph):
    base.drive(start=-2.0, steps=10)
    shared_graph.report(WARN, "/clock stands still")
    shared_graph.collect(shared_graph.reports, 3)
    assert base.sim.step(lambda _: {}).twist.linear.x == 1.0


def test_a_clock_that_stops_under_a_moving_robot_gives_the_backup_policy(base, shared_graph):
    base.drive(start=-2.0, steps=10)

    def robot_goes_on():
        base.sim.publish({"state": odometry(v=0.2), "cmd_in": twist(0.2)})
        return any("while states arrive" in each.message for each in shared_graph.reports[-1:])

    shared_graph.wait_for(robot_goes_on)
    assert shared_graph.reports[-1].level == ERROR
    assert base.commands[-1].twist.linear.x == 0.0


def test_time_that_jumps_back_revokes_the_inputs_and_the_watchdogs_go_on(base, shared_graph):
    base.sim.jump_to(1000.0)
    base.drive(start=-2.0, steps=10)
    base.sim.jump_to(1.0)
    assert base.sim.step(lambda _: {}).twist.linear.x == 0.0
    shared_graph.report(ERROR, "time jumped back")

    assert WALL - 0.15 < base.drive(start=1.6, steps=130) < WALL
    base.drive(start=-2.0, steps=10)
    speeds = [base.sim.step(lambda _: {}).twist.linear.x for _ in range(28)]
    assert speeds[20] == 1.0 and speeds[-1] == 0.0  # the timeouts are 25 periods
