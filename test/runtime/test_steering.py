"""The steering angle that Odometry and Twist leave out."""

import math
import random

import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.robots.ground.steering import SteeringEstimator

WHEELBASE, RATE, LAG, DELAY = 0.33, 3.2, 0.1, 0.05  # of config/f1tenth.yaml
YARD = {"scan.type": "none", "geofence.keep_in": [-9, -9, 9, -9, 9, 9, -9, 9]}


@pytest.fixture
def safety():
    return SafetyFilter.from_yaml(find_config("f1tenth"), YARD)


@pytest.mark.parametrize("v", [1.3, -0.7])
def test_a_twist_and_a_steering_angle_mean_the_same_arc(safety, v):
    steering = SteeringEstimator(safety)
    speed, angle = steering.command_from_twist([v, 0.37])
    assert speed * math.tan(angle) / WHEELBASE == pytest.approx(0.37)
    assert steering.twist_from_command([speed, angle]) == [v, 0.37]
    assert steering.twist_from_command([v / 2, angle]) == pytest.approx([v / 2, 0.37 / 2])


@pytest.mark.parametrize("twist", [[0.0, math.nan], [1.0, math.inf], [math.nan, 0.0]])
def test_a_twist_that_is_not_finite_stays_so(safety, twist):
    assert not all(map(math.isfinite, SteeringEstimator(safety).command_from_twist(twist)))


def test_a_braking_twist_carries_the_angle_until_the_car_has_stopped(safety):
    steering = SteeringEstimator(safety)
    safety.filter([0.0, 0.0, 0.0, -0.9, 0.3], [0.0, 0.3])
    twist = steering.twist_from_command([0.0, 0.3])
    assert -0.002 < twist[0] < 0 and steering.angle_of(twist) == pytest.approx(0.3)
    safety.filter([0.0, 0.0, 0.0, 0.0, 0.3], [0.0, 0.3])
    assert steering.twist_from_command([0.0, 0.3]) == [0.0, 0.0]


def test_at_rest_the_estimate_follows_the_commands_as_the_servo_does(safety):
    steering, rng = SteeringEstimator(safety), random.Random(0)
    targets = [rng.choice([-0.4, 0.0, 0.4, 0.1]) for _ in range(15)]
    commands = [target for target in targets for _ in range(7)]
    angle, steps_late, widest = 0.0, round(DELAY / 0.025), 0.0
    for cycle, command in enumerate(commands):
        estimate = steering.state_from_odometry([0.0, 0.0, 0.0, 0.0, 0.05], cycle * 0.025)[4]
        assert estimate == pytest.approx(angle, abs=1e-3)
        steering.note_sent(command, cycle * 0.025)
        acting = commands[cycle - steps_late] if cycle >= steps_late else 0.0
        for _ in range(250):
            angle += 1e-4 * max(-RATE, min((acting - angle) / LAG, RATE))
        widest = max(widest, abs(angle))
    assert widest > 0.3


def test_at_speed_odometry_overrules_the_commands(safety):
    steering = SteeringEstimator(safety)
    steering.note_sent(0.4, 0.0)
    odometry = [0.0, 0.0, 0.0, 2.0, 2.0 * math.tan(-0.2) / WHEELBASE]
    assert steering.state_from_odometry(odometry, 1.0)[4] == pytest.approx(-0.2)
    assert math.isnan(steering.state_from_odometry([0.0, 0.0, 0.0, 2.0, math.nan], 1.1)[4])
    assert steering.state_from_odometry(odometry, 1.2)[4] == pytest.approx(-0.2)
