"""Collision elements as convex solids. A mesh counts as its convex hull."""

import io
import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.parameters.text import decoded
from backup_cbf_ros.robots.arm.files import locate, parse_xml, read_limited
from backup_cbf_ros.robots.arm.urdf import Description, placement

MAX_MESH_BYTES = 32 << 20
LARGEST = 20.0  # m across, of one solid
_FORMATS = ("stl", "obj", "dae", "ply")
_MOST_INSTANCES = 1000  # of geometry in one mesh file
_MOST_NESTED = 16  # <instance_node>s inside others, whose copies multiply
_SIDES = 32  # of the prism around a cylinder
_CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))


class Solid(NamedTuple):
    """All that is within `padding` of the convex hull of `points`."""

    points: Array  # (k, 3) m
    padding: float = 0.0  # m

    def moved(self, pose: Array) -> "Solid":
        """The same under `pose`, (4, 4)."""
        return Solid(self.points @ pose[:3, :3].T + pose[:3, 3], self.padding)


def box(sizes: Vector, centre: Vector = (0.0, 0.0, 0.0)) -> Solid:
    """A box with these three full `sizes`."""
    return Solid(_CUBE * sizes + centre)


def hull(points: Array) -> Any:
    """SciPy's convex hull of `points`, (k, 3). A flat set is given a little thickness."""
    from scipy.spatial import ConvexHull

    if len(points) < 4 or np.linalg.svd(points - points[0], compute_uv=False)[-1] < 1e-5:
        points = (points[:, None] + 1e-4 * _CUBE).reshape(-1, 3)
    return ConvexHull(points, qhull_options="Qt Q12")


def corners(points: Array) -> Array:
    """The corners of the hull of `points`, in an order that does not depend on theirs."""
    found = hull(points)
    return np.unique(found.points[found.vertices], axis=0)


def solids_of(robot: Description, folder: Path | None) -> dict[str, list[Solid]]:
    """Those of each link that has any, in its frame. Meshes may be named from `folder`."""
    read = lru_cache(maxsize=None)(lambda name: _vertices(locate(name, folder)))
    return {
        link: [_solid(each, link, read) for each in collisions]
        for link, collisions in robot.collisions.items()
        if collisions
    }


def _solid(collision: Any, link: str, read: Callable[[str], Array]) -> Solid:
    owner = f"the link {quote(link)}"
    try:
        with np.errstate(all="ignore"):
            solid = _shape(collision.geometry, read)
    except ConfigError as error:
        raise ConfigError(f"{owner}: {error}") from None
    return solid.moved(placement(collision.origin, f"a collision element of {owner}"))


def _shape(geometry: Any, read: Callable[[str], Array]) -> Solid:
    if mesh := geometry.mesh:
        scale = 1.0 if mesh.scale is None else mesh.scale
        solid, sizes = Solid(read(mesh.filename or "") * scale), []
    elif geometry.box:
        solid, sizes = box(geometry.box.size), list(geometry.box.size)
    elif geometry.sphere:
        solid, sizes = Solid(np.zeros((1, 3)), geometry.sphere.radius), [geometry.sphere.radius]
    else:
        radius, length = sizes = [geometry.cylinder.radius, geometry.cylinder.length]
        rim = radius / math.cos(math.pi / _SIDES) * np.exp(2j * np.pi * np.arange(_SIDES) / _SIDES)
        solid = Solid(np.array([[z.real, z.imag, e * length] for z in rim for e in (-0.5, 0.5)]))
    if not (np.isfinite(solid.points).all() and all(size >= 0 for size in sizes)):
        raise ConfigError("a collision element has a size that is negative or not finite")
    if (across := 2 * (np.abs(solid.points).max() + solid.padding)) > LARGEST:
        raise ConfigError(
            f"a collision element is {across:.3g} m across, and the limit is {LARGEST:g} m. "
            'A mesh in millimetres needs scale="0.001 0.001 0.001"'
        )
    return Solid(corners(solid.points)) if mesh else solid


def _vertices(path: Path) -> Array:
    import trimesh

    kind = path.suffix.lower()[1:]
    if kind not in _FORMATS:
        raise ConfigError(f"the mesh {path} must be one of: {', '.join(_FORMATS)}")
    content = read_limited(path, MAX_MESH_BYTES)
    try:
        unit = _collada_unit(content) if kind == "dae" else 1.0
        # From memory and with no resolver, it opens no file that the mesh names.
        scene: Any = trimesh.load(
            io.BytesIO(content), kind, force="scene", process=False, skip_materials=True
        )
        nodes = scene.graph.nodes_geometry
        if len(nodes) > _MOST_INSTANCES:
            raise ConfigError(f"it has more than {_MOST_INSTANCES} parts")
        shapes = {name: corners(np.array(each.vertices)) for name, each in scene.geometry.items()}
        parts = [Solid(shapes[name]).moved(pose) for pose, name in map(scene.graph.get, nodes)]
    except Exception as error:  # each of its parsers fails in ways of its own
        raise ConfigError(f"the mesh {path} cannot be read: {str(error)[:200]}") from None
    if not parts:
        raise ConfigError(f"the mesh {path} is empty or damaged")
    return unit * np.concatenate([part.points for part in parts])


def _collada_unit(content: bytes) -> float:
    """Metres for each of the file's units, which trimesh does not apply."""
    root = parse_xml(decoded(content))
    if len(root.findall(".//{*}library_nodes//{*}instance_node")) > _MOST_NESTED:
        raise ConfigError(f"it nests more than {_MOST_NESTED} nodes")
    unit = root.find("{*}asset/{*}unit")
    return 1.0 if unit is None else float(unit.get("meter", "1"))
