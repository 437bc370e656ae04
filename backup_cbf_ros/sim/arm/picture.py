"""An arm's spheres over its links, in its scene."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon
from scipy.spatial import ConvexHull

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.robots.arm.skeleton import placed, poses

_VIEWS = {"from the side": (0, 2), "from the front": (1, 2), "from above": (0, 1)}
_RIM = np.exp(2j * np.pi * np.arange(32) / 32).view(float).reshape(-1, 2)


def save_picture(space: Workspace, positions: Array, path: Path) -> None:
    """Three views of the arm of `space` at `positions`, (m,)."""
    figure = Figure(figsize=(13, 4.8), layout="constrained")
    for axes, (title, view) in zip(figure.subplots(1, 3), _VIEWS.items(), strict=True):
        draw_arm(axes, space, positions, view)
        axes.set_title(title)
    figure.suptitle("The links' hulls in grey, the spheres that are guarded in blue")
    figure.savefig(path, dpi=110)


def last_views(model: Model, state: Array) -> list[Callable[[Axes], None]]:
    """What draws each view of a run's last `state`. There are none unless `model` is an arm's."""

    def draw(space: Workspace, title: str, axes: Axes) -> None:
        draw_arm(axes, space, state[: len(model.inputs)], _VIEWS[title])
        axes.set_title(f"the end, {title}", fontsize="medium")

    spaces = [each for each in model.constraints if isinstance(each, Workspace)]
    return [partial(draw, space, title) for space in spaces for title in _VIEWS]


def draw_arm(axes: Axes, space: Workspace, positions: Array, view: tuple[int, int]) -> None:
    """One view, along the two axes of the root link's frame with the indices `view`."""
    arm, seen, extent = space.arm, list(view), []
    frames = poses(arm.frames, np.asarray(positions)[None])
    for link in (each for each in arm.links if each.name not in space.absent):
        centres = placed(frames[link.frame], link.spheres[:, :3])[0][:, seen]
        for (x, y), radius in zip(centres, link.spheres[:, 3], strict=True):
            axes.add_artist(Circle((x, y), radius, fc="#cfe3f7", lw=0, zorder=2))
            axes.add_artist(Circle((x, y), radius, fill=False, ec="#1f6fc0", lw=0.25, zorder=4))
            extent += [(x - radius, y - radius), (x + radius, y + radius)]
        for points, padding in link.solids:
            flat = placed(frames[link.frame], points)[0][:, seen]
            flat = (flat[:, None] + (padding + 1e-4) * _RIM).reshape(-1, 2)
            axes.add_patch(
                Polygon(flat[ConvexHull(flat).vertices], fc="0.6", ec="0.2", lw=0.6, zorder=3)
            )
    middle, size = (np.min(extent, 0) + np.max(extent, 0)) / 2, 0.7 * np.ptp(extent, axis=0).max()
    for _, centre, half, radius in space.scene:
        low, high = (np.add(centre, sign * np.array(half))[seen] for sign in (-1, 1))
        if max(half) < 1e3 or 2 in view:  # from above, the floor would hide all else
            low, high = (np.clip(end, middle - 9 * size, middle + 9 * size) for end in (low, high))
            (width, height), style = high - low, f"round,pad={radius}"
            axes.add_patch(
                FancyBboxPatch(
                    tuple(low), width, height, boxstyle=style, fc="#f6c9a0", ec="#b5651d"
                )
            )
    xlim, ylim = zip(middle - size, middle + size, strict=True)
    axes.set(xlim=xlim, ylim=ylim, aspect="equal")
    axes.set(xlabel=f"{'xyz'[view[0]]} (m)", ylabel=f"{'xyz'[view[1]]} (m)")
