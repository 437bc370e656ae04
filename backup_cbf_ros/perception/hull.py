"""The footprint's geometry on arrays of points in the base frame."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.obstacles.footprint import Footprint, edges, is_inside
from backup_cbf_ros.perception.plane import Mask, Points

_PROBES_PER_SIDE = 256  # so close together that a single blind beam meets one


def contains(footprint: Footprint, points: Points) -> Mask:
    """Which points are on the robot itself."""
    inside: Mask = np.abs(points) < footprint.outer_radius
    if footprint.polygon and inside.any():
        corners = footprint.corners
        inside[inside.copy()] = is_inside(points[inside], corners, np.roll(corners, -1))
    return inside


def exits(footprint: Footprint, origin: complex, rays: Points) -> tuple[Array, Array]:
    """How far along each ray it is outside the robot for the first time, and for good."""
    inside = contains(footprint, np.array([origin]))[0]
    if not footprint.polygon:
        square, along = np.abs(rays) ** 2, (rays * origin.conjugate()).real
        root = np.sqrt(np.maximum(along**2 + square * (footprint.radius**2 - abs(origin) ** 2), 0))
        last = np.maximum((root - along) / square, 0.0)
        return last * inside, last
    first, last = np.full(len(rays), 2 * footprint.outer_radius), np.zeros(len(rays))
    for start, end in edges(footprint.polygon):
        corner, side = complex(*start) - origin, complex(*end) - complex(*start)
        # origin + distance * ray = start + share * side, solved by cross products
        with np.errstate(divide="ignore", invalid="ignore"):
            slant = (rays.conj() * side).imag
            distance = (corner.conjugate() * side).imag / slant
            share = (corner.conjugate() * rays).imag / slant
        meets = (distance >= 0) & (np.abs(share - 0.5) <= 0.5 + 1e-9)
        first = np.where(meets, np.minimum(first, distance), first)
        last = np.where(meets, np.maximum(last, distance), last)
    return first * inside, last


def probes(footprint: Footprint, offset: float) -> Points:
    """Four rows of points, `offset` beyond the front, back, left and right of the bounding box."""
    x_min, x_max, y_min, y_max = footprint.bounds
    xs = np.linspace(x_min, x_max, _PROBES_PER_SIDE)
    ys = 1j * np.linspace(y_min, y_max, _PROBES_PER_SIDE)
    ends = [x_max + offset + ys, x_min - offset + ys]
    return np.array([*ends, xs + 1j * (y_max + offset), xs + 1j * (y_min - offset)])
