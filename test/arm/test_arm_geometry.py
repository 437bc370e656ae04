"""The spheres hold the links, and the kernel's bound holds between its samples."""

import numpy as np
import pytest
import trimesh

from backup_cbf_ros.codegen.buffers import Buffers
from backup_cbf_ros.codegen.library import Library
from backup_cbf_ros.robots.arm import rows
from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.robots.arm.cover import cover
from backup_cbf_ros.robots.arm.geometry import BODY
from backup_cbf_ros.robots.arm.solids import Solid, box, corners
from backup_cbf_ros.robots.arm.sweep import KERNEL, Sweep
from benchmarks.arm.drivers import clutter
from benchmarks.arm.plant import Judge
from benchmarks.arm.robots import EXAMPLE, PANDA, UR5
from support.arms import example, held, odd_arm, steer

SOLIDS = {
    "box": box((0.3, 0.1, 0.05)),
    "plate": box((0.2, 0.2, 1e-4)),
    "needle": box((0.5, 0.002, 0.002)),
    "table": box((1.6, 0.2, 0.05)),
    "fine egg": Solid(corners(trimesh.creation.icosphere(4).vertices * [0.2, 0.05, 0.08])),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_spheres_hold_the_whole_surface_and_stick_out_as_little_as_they_say(name):
    spheres, overhang = cover(SOLIDS[name], 0.01)
    assert overhang == 0.01 or name == "table"
    mesh = trimesh.convex.convex_hull(SOLIDS[name].points)
    points = np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 3000, seed=0)[0]])
    gaps = np.linalg.norm(points[:, None] - spheres[:, :3], axis=2) - spheres[:, 3]
    assert gaps.min(axis=1).max() < 1e-9
    ways = trimesh.creation.icosphere(3).vertices.T
    beyond = (spheres[:, :3] @ ways + spheres[:, 3:]).max(axis=0) - (mesh.vertices @ ways).max(
        axis=0
    )
    assert beyond.max() < overhang + 1e-4


def sweeper(space, compiled=True):
    start, change = np.zeros((2, len(space.lower)))
    library = Library([KERNEL, rows.KERNEL], compiled)
    sweep = Sweep(library, Buffers(BODY, **space.tables.arrays), start, change).ask(1.0, 0.06, 0.01)

    def least(origin, way=0.0):
        start[:], change[:] = origin, way
        sweep.call.run()
        return sweep.outcome[0]

    return least, sweep.line


@pytest.fixture(scope="module", params=["odd", "panda", "ur5"])
def arm(request, tmp_path_factory):
    robot = {"panda": PANDA, "ur5": UR5}.get(request.param) or odd_arm(
        tmp_path_factory.mktemp("odd")
    )
    scene = clutter(robot, 3)
    space = Workspace.of(robot.filter({**scene, "arm.margin": 0.0}).problem.model)
    return space, Judge(robot, scene, 0.1)


def test_mujoco_never_finds_a_link_nearer_than_its_spheres(arm):
    space, judge = arm
    least, _ = sweeper(space)
    pairs = np.array([(least(q), min(judge.gaps(q))) for q in space.arm.homes])
    ours, theirs = pairs[(pairs[:, 1] > 0) & (pairs[:, 1] < 0.055)].T
    assert len(ours) > 5
    assert (ours <= theirs + 1e-4).all()
    assert np.median(theirs - ours) < 0.021


def test_the_bound_is_under_every_point_of_the_line_and_close_to_the_least(arm):
    (space, _), rng = arm, np.random.default_rng(0)
    least, _ = sweeper(space)
    for start in space.arm.homes[:12]:
        way = rng.uniform(-1, 1, len(start)) * space.arm.limits.scale
        sampled = min(least(start + share * way) for share in np.linspace(0, 1, 700))
        assert sampled - 0.002 < least(start, way) <= sampled + 1e-12


def test_a_plate_between_the_kernels_finest_samples_is_found():
    """A sphere of 1 mm on a long stick goes 16 cm in each 256th of the line."""
    tip = {"arm.tools.tip.link": "hand", "arm.tools.tip.sphere": [0, 0, 20, 0.001]}
    safety = example({**tip, "scene.floor": None, "scene.boxes.sheet": [20.8, 0, 0.3, 1, 1e-3, 1]})
    least, _ = sweeper(Workspace.of(safety.problem.model))
    for start in np.linspace(-1.0, -1.01, 7):
        assert least([start, np.pi / 2, 0, 0, 0], [2.0, 0, 0, 0, 0]) < 0


def test_the_twin_agrees_with_the_kernel(arm):
    (space, _), rng = arm, np.random.default_rng(1)
    (native, _), (twin, _) = sweeper(space), sweeper(space, compiled=False)
    for start in space.arm.homes[:8]:
        way = rng.uniform(-0.4, 0.4, len(start)) * space.arm.limits.scale
        assert twin(start, way) == pytest.approx(native(start, way), abs=2e-3)


@pytest.mark.parametrize("compiled", [True, False])
def test_the_slopes_are_those_of_the_gap(arm, compiled):
    space, checked = arm[0], 0
    least, line = sweeper(space, compiled)
    for start in space.arm.homes[:40]:
        if 0 < (gap := least(start)) < 0.05:
            slopes = line.slopes[line.hits.gap[: int(line.found.hits)].argmin()].copy()
            nudged = [(least(start + step) - gap) / 1e-8 for step in 1e-8 * np.eye(len(start))]
            assert slopes == pytest.approx(nudged, abs=1e-4)
            if (checked := checked + 1) == 2:
                break
    assert checked


def test_with_no_compiler_the_arm_takes_the_same_way():
    down = held(0.3, 1.5, 0.5, 0.0, 0.0)
    (native, _), (twin, results) = (
        steer(example({"filter.compile": compiled}), down, 0.6) for compiled in (True, False)
    )
    assert any("the floor" in result.reason for result in results)
    assert np.abs(native - twin).max() < 0.02
    assert min(Judge(EXAMPLE, {"scene.floor": 0.0}).gaps(q)[0] for q in twin) > 0.01


def test_one_library_is_compiled_for_all_arms(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert all(safety.compiled for safety in (example(), UR5.filter()))
    assert len(list(tmp_path.rglob("*.so"))) == 1
