"""The footprint's geometry on arrays of points in the base frame."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.footprint import Footprint, edges
from backup_cbf_ros.sensing.plane import Mask, Points

_PROBES_PER_SIDE = 256  # so close together that a single blind beam meets one


def contains(footprint: Footprint, points: Points) -> Mask:
    """Which points are on the robot itself."""
    inside: Mask = np.abs(points) < footprint.outer_radius
    if footprint.polygon and inside.any():
        x, y = points.real[inside], points.imag[inside]
        crossed = np.zeros(len(x), dtype=bool)
        for (x0, y0), (x1, y1) in edges(footprint.polygon):
            if y0 != y1:
                crossed ^= ((y >= y0) != (y >= y1)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        inside[inside.copy()] = crossed
    return inside


def exits(footprint: Footprint, origin: complex, rays: Points) -> Array:
    """How far along each ray it first is outside the robot: 0 from an origin that is outside."""
    if not contains(footprint, np.array([origin]))[0]:
        return np.zeros(len(rays))
    if not footprint.polygon:
        square, along = np.abs(rays) ** 2, (rays * origin.conjugate()).real
        root = np.sqrt(along**2 + square * (footprint.radius**2 - abs(origin) ** 2))
        return np.asarray((root - along) / square)
    nearest = np.full(len(rays), 2 * footprint.outer_radius)
    for first, second in edges(footprint.polygon):
        corner, side = complex(*first) - origin, complex(*second) - complex(*first)
        # origin + distance * ray = first + share * side, solved by cross products
        with np.errstate(divide="ignore", invalid="ignore"):
            slant = (rays.conj() * side).imag
            distance = (corner.conjugate() * side).imag / slant
            share = (corner.conjugate() * rays).imag / slant
        meets = (distance >= 0) & (np.abs(share - 0.5) <= 0.5 + 1e-9)
        nearest = np.where(meets, np.minimum(nearest, distance), nearest)
    return nearest


def probes(footprint: Footprint, offset: float) -> Points:
    """Four rows of points, `offset` beyond the front, back, left and right of the bounding box."""
    x_min, x_max, y_min, y_max = footprint.bounds
    xs = np.linspace(x_min, x_max, _PROBES_PER_SIDE)
    ys = 1j * np.linspace(y_min, y_max, _PROBES_PER_SIDE)
    ends = [x_max + offset + ys, x_min - offset + ys]
    return np.array([*ends, xs + 1j * (y_max + offset), xs + 1j * (y_min - offset)])
