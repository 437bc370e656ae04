"""The manual's picture: a Panda that is pushed at a table, with the filter and without."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.sim.arm.picture import draw_arm
from benchmarks.arm import peers
from benchmarks.arm.drivers import toward
from benchmarks.arm.episode import Link, run, with_scene
from benchmarks.arm.plant import STEP, Judge
from benchmarks.arm.robots import PANDA

_SCENE = {"scene.floor": 0.0, "scene.boxes.table": [0.55, 0.0, 0.1, 0.7, 1.0, 0.2]}


def picture(path: Path) -> None:
    link, judge = Link(), Judge(PANDA, _SCENE, 0.3)
    safety = PANDA.filter(link.values())

    def driver(time, positions):
        return toward(judge, positions, np.array([0.25, 0.0, -0.6 if time < 1.6 else 0.6]))

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    side, gaps = figure.subplots(1, 2, width_ratios=(1, 1.4))
    guards = {
        "MoveIt Servo's rule": peers.servo()(PANDA, _SCENE),
        "first-order CBF, α = 10": peers.first_order(10.0)(PANDA, _SCENE),
        "this filter": with_scene(safety, _SCENE),
    }
    for (name, guard), style in zip(guards.items(), ("C3:", "C1--", "C0"), strict=True):
        episode = run(PANDA, judge, driver, guard, link, 2.1)
        times, heights = STEP * np.arange(len(episode.gaps)), 1e3 * episode.gaps[:, 0]
        gaps.plot(times, heights, style, label=name + ": contact" * episode.failed)
    gaps.axhline(0, color="k", lw=0.8)
    gaps.set(xlabel="time, s", ylabel="gap between the meshes and the table, mm", ylim=(-10, 140))
    gaps.set_title("Pushed down at 0.6 m/s, and pulled up from 1.6 s")
    gaps.legend(loc="upper right")
    draw_arm(side, Workspace.of(safety.problem.model), episode.positions[round(1.5 / STEP)], (0, 2))
    side.set_title("The spheres over the links, at 1.5 s")
    figure.savefig(path, dpi=90)
