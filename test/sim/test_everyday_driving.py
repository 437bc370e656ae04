"""The scenes by which driving is judged. benchmarks/ground/everyday.py runs more of them."""

import pytest

from benchmarks.ground.everyday_scenes import everyday_scenes, other_scene
from benchmarks.ground.measured_scenes import measured_scenes
from benchmarks.ground.scene import Run

EVERYDAY, MEASURED = everyday_scenes(), measured_scenes()


def names(scene):
    return scene.name


@pytest.mark.parametrize("scene", [*EVERYDAY, *MEASURED, *map(other_scene, range(10))], ids=names)
def test_on_the_simple_plant(scene):
    assert not Run(scene).misses()


@pytest.mark.parametrize(
    "scene", [s for s in EVERYDAY[::3] + MEASURED[::5] if s.robot != "aisle_base"], ids=names
)
def test_in_mujoco(scene):
    assert not Run(scene, "mujoco").misses()


@pytest.mark.parametrize("name", ["door/jackal/spare-7-off-20", "post/turtlebot4/aside-0"])
def test_with_no_filter_it_touches_and_with_no_sidestep_it_sticks(name):
    run = Run(next(s for s in EVERYDAY if s.name == name), overrides={"robot.sidestep": 0.0})
    assert run.unfiltered.closest <= 0
    assert run.misses() == ["stuck"]
