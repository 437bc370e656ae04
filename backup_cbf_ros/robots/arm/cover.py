"""Cover a solid's surface with few spheres that stick out little.

The surface is cut into small triangles. A sphere that holds a triangle's corners holds all of it,
so nothing slips between samples. A sphere whose centre lies at a depth d inside a convex solid, and
whose radius is d + e, sticks out by at most e.
"""

import math
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm.solids import Solid, corners, hull

_LARGEST_AREA = 2500.0  # in squared overhangs: a larger solid gets a coarser cover
_LONGEST = 150.0  # overhangs, likewise
_MOST_CORNERS = 400
_MOST_CENTRES = 20_000
_MOST_TRIED = 48  # centres for each sphere


def cover(solid: Solid, overhang: float) -> tuple[Array, float]:
    """(k, 4) centres and radii, and how far they may stick out: `overhang`, unless it is large."""
    points, padding = solid
    if len(points) == 1:
        return np.append(points[0], padding)[None], 0.0
    overhang = max(
        overhang,
        math.sqrt(hull(points).area / _LARGEST_AREA),
        float(np.ptp(points, axis=0).max()) / _LONGEST,
    )
    rounding = 0.0
    if len(points) > _MOST_CORNERS:
        cell = overhang / 8
        points, rounding = corners(np.round(points / cell) * cell), cell * math.sqrt(3) / 2
    middle, allowed = points.mean(axis=0), overhang - 2 * rounding
    shape = hull(points - middle)
    triangles = _split(shape.points[shape.simplices], 1.3 * allowed)
    spheres = _greedy(triangles, *_centres(shape, allowed), allowed)
    return spheres + np.append(middle, padding + rounding), overhang


def _split(triangles: Array, longest: float) -> Array:
    """Halve `triangles`, (k, 3, 3), across their longest edges until none exceeds `longest`."""
    done = []
    while len(triangles):
        edges = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        is_small = edges.max(axis=1) <= longest
        done.append(triangles[is_small])
        order = (edges[~is_small].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[~is_small], order[..., None], 1).swapaxes(0, 1)
        halves = [np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)]
        triangles = np.concatenate(halves)
    return np.concatenate(done)


def _centres(shape: Any, overhang: float) -> tuple[Array, Array]:
    """A grid of points inside SciPy's hull `shape`, along its own axes, and the depth of each."""
    points, planes = shape.points, np.unique(shape.equations.round(9), axis=0)
    axes = np.linalg.svd(points, full_matrices=False)[2]
    lows, highs = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
    cell = max(0.6 * overhang, float(np.prod(highs - lows) / _MOST_CENTRES) ** (1 / 3))
    counts = 2 * np.floor((highs - lows) / cell / 2).astype(int) + 1  # odd, to hold the middle
    lines = [cell * (np.arange(count) - count // 2) for count in counts]
    grid = (np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 3) + (lows + highs) / 2) @ axes
    chunks = np.array_split(grid, len(grid) // 256 + 1)
    depths = -np.concatenate([(c @ planes[:, :3].T + planes[:, 3]).max(axis=1) for c in chunks])
    return grid[depths >= 0], depths[depths >= 0]


def _greedy(triangles: Array, centres: Array, depths: Array, overhang: float) -> Array:
    """For the outermost open triangle, take the sphere that holds it and most of the others."""
    middles = triangles.mean(axis=1)
    order = np.argsort(-np.linalg.norm(middles, axis=1), kind="stable")
    triangles, middles, radii, spheres = triangles[order], middles[order], depths + overhang, []
    while len(triangles):
        fits = (_squared(centres, triangles[0]).max(axis=1) <= radii**2).nonzero()[0]
        fits = fits[np.argsort(-radii[fits], kind="stable")][:: len(fits) // _MOST_TRIED + 1]
        # One on the surface always fits, as no edge is longer than 1.5 overhangs.
        tried, sizes = np.vstack([centres[fits], middles[0]]), np.append(radii[fits], overhang)
        near = (_squared(middles[:1], middles)[0] <= (2 * sizes.max()) ** 2).nonzero()[0]
        scored = middles[near[:: len(near) // 1000 + 1]]
        is_held = _squared(tried, scored) <= (sizes[:, None] - overhang / 3) ** 2
        best = int(is_held.sum(axis=1).argmax())
        reach = np.linalg.norm(triangles[near] - tried[best], axis=2).max(axis=1)
        is_covered = reach <= sizes[best] + 1e-9
        spheres.append(np.append(tried[best], reach[is_covered].max()))
        triangles, middles = (np.delete(a, near[is_covered], 0) for a in (triangles, middles))
    return np.array(spheres)


def _squared(these: Array, those: Array) -> Array:
    """(k, l): the squared distance from each of `these` to each of `those`."""
    found: Array = these @ (-2 * those.T)
    found += np.einsum("ij,ij->i", these, these)[:, None]
    found += np.einsum("ij,ij->i", those, those)
    return found
