"""What the filter learns while the arm runs must count: a delay, an obstacle, a payload."""

import itertools
import math

import numpy as np
import pytest
import yourdfpy

from backup_cbf_ros import ConfigError
from benchmarks.arm.robots import EXAMPLE
from support.arms import example, held, steer


def test_a_measured_delay_is_not_also_taken_for_a_joint_that_strays():
    safety = example({"filter.delay": 0.02})

    def swing(time, _):  # gently at first, so that the delay is known by then
        return [0, 0, 0, 0, (1.0 if time < 3 else 3.0) * (-1) ** int(time / 1.5)]

    _, results = steer(safety, swing, 7.5, delay=0.07)
    assert any("later than filter.delay" in warning for warning in safety.warnings)
    assert not any(result.mode == "backup" for result in results)


def cup_heights(path):
    """Of the lowest corner of a box of 6 x 6 x 10 cm, 12 cm ahead of the hand."""
    robot = yourdfpy.URDF.load(str(EXAMPLE.file(EXAMPLE.urdf)), load_meshes=False)
    corners = np.array(list(itertools.product((-0.03, 0.03), (-0.03, 0.03), (0.07, 0.17), [1])))
    for positions in path:
        robot.update_cfg(dict(zip(EXAMPLE.joints, positions, strict=True)))
        yield (corners @ robot.get_transform("hand")[2]).min()


def test_a_payload_that_stands_on_the_floor_can_be_attached():
    cup = {"link": "hand", "box": [0, 0, 0.12, 0.06, 0.06, 0.1], "attached": False}
    safety = example({f"arm.tools.cup.{key}": value for key, value in cup.items()})
    grasp = [0.0, 0.9953, 1.5, math.pi - 2.4953, 0.0]  # the cup is 1 mm above the floor
    assert safety.filter(grasp, [0.0] * 5).mode == "pass"
    safety.tune({"arm.tools.cup.attached": True})
    path, _ = steer(safety, held(0, 1.0, 0, 0, 0), 1.0, start=grasp)
    assert min(cup_heights(path)) > 0  # it may slide along the floor
    path, results = steer(safety, held(0, -0.5, 0, 0, 0), 0.6, start=path[-1])
    assert min(cup_heights(path[-1:])) > 0.05
    assert results[-1].mode == "pass"


def test_an_obstacle_that_comes_too_late_still_makes_the_arm_brake():
    safety, pan = example(), held(2.0, 0, 0, 0, 0)
    path, _ = steer(safety, pan, 0.73)
    safety.tune({"scene.boxes.plate": [0.0, 0.5, 0.35, 0.02, 0.3, 0.5]})
    _, results = steer(safety, pan, 0.2, start=path[-1])
    assert results[-1].command[0] < 1.5


def test_a_margin_that_comes_with_an_obstacle_is_still_checked():
    safety, ball = example(), {"scene.spheres.ball": [0.0, 0.0, 0.5, 0.3]}
    steer(safety, held(0, 0, 0, 0, 0), 0.1)
    with pytest.raises(ConfigError, match="no safe backup"):
        safety.tune(ball | {"arm.margin": 0.3})
    assert steer(safety, held(0, 0, 0, 0, 0), 0.1)[1][-1].mode == "pass"
    safety.tune(ball | {"command.timeout": 0.4})
    assert steer(safety, held(0, 0, 0, 0, 0), 0.1)[1][-1].mode == "recover"
