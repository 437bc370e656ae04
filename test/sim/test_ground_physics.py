"""The bases in MuJoCo keep to their files' figures on a dry floor, and slip as real ones do."""

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.drive import TICK, Conditions, Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.world import World
from support.ground import held, robot
from support.physics import WheeledBase

ORIGIN = (0.0, 0.0, 0.0)
HELD = 300  # ticks


def step_response(plant, command):
    """The true states and the odometry, as the command is held and then let go."""
    rows = []
    for tick in range(2 * HELD):
        plant.step(command if tick < HELD else (0.0, 0.0), TICK)
        rows.append((plant.state, plant.odometry))
    return np.array(rows).swapaxes(0, 1)


@pytest.mark.parametrize("name", ["turtlebot4", "jackal"])
@pytest.mark.parametrize("share", [1.0, -0.5, 0.1])
@pytest.mark.parametrize("turning", [False, True])
def test_a_step_keeps_to_the_files_figures(name, share, turning):
    values, place, speed = robot(name).values, 2 * turning, 3 + turning
    asked = share * values["robot.max_turn_rate" if turning else "robot.max_speed"]
    command = (0.0, asked) if turning else (asked, 0.0)
    real = step_response(WheeledBase(values, ORIGIN), command)[0] * np.sign(share)
    worst = step_response(Plant.from_values(values, ORIGIN), command)[0] * np.sign(share)

    most = values["robot.turn_acceleration" if turning else "robot.acceleration"]
    assert (real[:, speed] <= most * TICK * np.arange(1, 2 * HELD + 1) + 0.002).all()
    assert real[:, speed].max() < 1.1 * abs(asked)
    assert real[HELD - 50 : HELD, speed].mean() == pytest.approx(abs(asked), rel=0.06)
    assert real[HELD:, place].max() - real[HELD - 1, place] <= np.ptp(worst[HELD - 1 :, place])
    assert abs(real[-1, speed]) < 1e-3


def test_a_slick_floor_lengthens_the_stop_and_fools_the_odometry():
    values = robot("jackal").values
    dry, slick = (step_response(WheeledBase(values, ORIGIN, grip), (1, 0)) for grip in (1.0, 0.15))
    assert np.ptp(slick[0, HELD:, 0]) > 1 / (2 * values["robot.braking"]) > np.ptp(dry[0, HELD:, 0])
    assert abs(dry[1, HELD, 0] - dry[0, HELD, 0]) < 0.1 < slick[1, HELD, 0] - slick[0, HELD, 0]


@pytest.mark.parametrize("name", ["turtlebot4", "jackal"])
def test_odometry_drifts_a_little(name):
    true, believed = step_response(WheeledBase(robot(name).values, (1, 2, 3)), (0.4, 1.0))[:, -1]
    assert true[2] > 4.3  # it does not wrap
    assert 1e-3 < np.abs(believed - true).max() < 0.1


@pytest.mark.parametrize("name", ["turtlebot4", "jackal"])
def test_the_filter_stops_either_base_at_a_wall(name):
    config, wall = robot(name), World(walls=[[1.0, -9, 1.0, 9]])
    physical = Conditions(Lidar(sweep=0.1), plant=WheeledBase)
    bare, guarded = (
        drive(config, wall, ORIGIN, held(0.4, 0), guard, 4, physical)
        for guard in (Unguarded(), Filtered(config))
    )
    assert bare.closest <= 0 < guarded.closest < 0.15
