"""A URDF as a checked tree of joints, and the collision elements of its links."""

import io
import math
from collections import Counter
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import quote, suggest
from backup_cbf_ros.robots.arm.files import parse_robot

MOST_LINKS = 500
MOST_SHAPES = 500
FARTHEST = 100.0  # m, of any length in a description
MOVABLE = ("revolute", "continuous", "prismatic")
_KINDS = (*MOVABLE, "fixed", "floating", "planar")
# Only these are read, so a flaw in a material or an inertia costs nothing.
_READ = {"link": ("collision",), "joint": ("parent", "child", "origin", "axis", "limit", "mimic")}


class Mimic(NamedTuple):
    """A joint's position is `multiplier` times that of `joint`, plus `offset`."""

    joint: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint:
    """Positions are in rad or m."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Array  # (4, 4), in the parent link
    axis: Array  # (3,), of unit length
    lower: float
    upper: float
    speed: float  # 0 if the URDF gives none
    follows: Mimic  # the joint that drives it in the end, which may be itself


@dataclass(frozen=True, eq=False)
class Description:
    """A robot's tree."""

    root: str
    joints: dict[str, Joint]  # each after the one that carries it
    collisions: dict[str, list[Any]]  # yourdfpy's, for every link
    only_visual: tuple[str, ...]  # the links that can be seen, yet have no collision element


def read_urdf(text: str) -> Description:
    """Parse and check a URDF, or raise `ConfigError`."""
    root = parse_robot(text)
    links, elements = root.findall("link"), root.findall("joint")
    if max(len(links), len(elements)) > MOST_LINKS:
        raise ConfigError(f"it has more than {MOST_LINKS} links or joints")
    if len(root.findall("link/collision")) > MOST_SHAPES:
        raise ConfigError(f"it has more than {MOST_SHAPES} collision elements")
    for group in (links, elements):
        for name, count in Counter(each.get("name") for each in group).items():
            if not name or count > 1:
                raise ConfigError(f"each {group[0].tag} needs a name of its own: {quote(name)}")
    collisions = {link.name: link.collisions for link in map(_parsed, links)}
    given = {joint.name: joint for joint in map(_parsed, elements)}
    top, ordered = _ordered([_joint(each, given) for each in given.values()], list(collisions))
    seen = [link.attrib["name"] for link in links if link.find("visual") is not None]
    return Description(top, ordered, collisions, tuple(n for n in seen if not collisions[n]))


def library() -> ModuleType:
    """yourdfpy, which brings trimesh. It takes half a second to import, so only arms pay."""
    try:
        import yourdfpy
    except (ImportError, TypeError) as error:  # the latter from trimesh 5 on NumPy 1.21
        raise ConfigError(
            f"an arm needs yourdfpy, which cannot be imported ({error}). Install it with "
            '`pip install yourdfpy`, adding "trimesh<5" on Humble'
        ) from None
    module: ModuleType = yourdfpy
    return module


def _parsed(element: ElementTree.Element) -> Any:
    """One link or joint. Alone, so that an error can name it."""
    robot, name = ElementTree.Element("robot", name="robot"), element.attrib["name"]
    kept = ElementTree.SubElement(robot, element.tag, element.attrib)
    kept.extend(child for child in element if child.tag in _READ[element.tag])
    if any(len(each.findall("*")) != 1 for each in kept.iter("geometry")):
        raise ConfigError(f"each geometry of the link {quote(name)} needs exactly one shape")
    load = library().URDF.load
    try:
        for each in kept.iter():
            for key in {"xyz", "rpy", "size", "scale"} & each.attrib.keys():
                if len(np.array(each.attrib[key].split(), dtype=float)) != 3:
                    raise ValueError(f"{key} needs three numbers")
        with np.errstate(all="ignore"):
            source = io.BytesIO(ElementTree.tostring(robot))
            found = load(source, build_scene_graph=False, load_meshes=False).robot
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        cause = str(error)[:200] if isinstance(error, ValueError) else "a part of it is missing"
        raise ConfigError(f"the {element.tag} {quote(name)} cannot be read: {cause}") from None
    return (found.links or found.joints)[0]


def placement(origin: Array | None, owner: str) -> Array:
    """(4, 4): the checked `origin` of `owner`."""
    if origin is not None and not np.all(np.abs(origin) <= FARTHEST):
        raise ConfigError(f"the origin of {owner} must be finite, and within {FARTHEST:g} m")
    return np.eye(4) if origin is None else origin


def _joint(joint: Any, everyone: dict[str, Any]) -> Joint:
    owner, kind, limit = f"the joint {quote(joint.name)}", joint.type, joint.limit
    if kind not in _KINDS:
        raise ConfigError(f"{owner} has the type {quote(kind)}.{suggest(str(kind), _KINDS)}")
    axis, lower, upper = np.array([1.0, 0.0, 0.0]), -math.inf, math.inf
    if kind in MOVABLE:
        if not 1e-9 < (length := math.hypot(*joint.axis)) < math.inf:
            raise ConfigError(f"the axis of {owner} must be finite, and not zero")
        axis = joint.axis / length
    if kind in ("revolute", "prismatic"):
        if limit is None:
            raise ConfigError(f"{owner} is {kind}, so it needs a <limit>")
        lower, upper = limit.lower or 0.0, limit.upper or 0.0
        if not lower <= upper or (kind == "prismatic" and max(-lower, upper) > FARTHEST):
            raise ConfigError(f"{owner} cannot travel from {lower:g} to {upper:g}")
    speed = (limit and limit.velocity) or 0.0
    ends = joint.parent, joint.child, placement(joint.origin, owner)
    return Joint(joint.name, kind, *ends, axis, lower, upper, speed, _driver(joint, everyone))


def _driver(joint: Any, everyone: dict[str, Any]) -> Mimic:
    found, owner = Mimic(joint.name), f"the joint {quote(joint.name)}"
    for _ in everyone:
        if joint.mimic is None or joint.type not in MOVABLE:
            if not max(abs(found.multiplier), abs(found.offset)) + 0 * found.offset < 1e6:
                raise ConfigError(f"{owner} needs a finite multiplier and offset")
            return found
        mimic = joint.mimic
        if mimic.joint not in everyone:
            hint = suggest(str(mimic.joint), everyone)
            raise ConfigError(f"{owner} mimics {quote(mimic.joint)}, which is not a joint.{hint}")
        offset = found.offset + found.multiplier * mimic.offset
        found = Mimic(mimic.joint, found.multiplier * mimic.multiplier, offset)
        joint = everyone[mimic.joint]
    raise ConfigError(f"{owner} mimics a cycle of joints")


def _ordered(joints: list[Joint], links: list[str]) -> tuple[str, dict[str, Joint]]:
    for joint in joints:
        for link in (joint.parent, joint.child):
            if link not in links:
                raise ConfigError(
                    f"the joint {quote(joint.name)} names {quote(link)}, which is not a link."
                    + suggest(str(link), links)
                )
    parents = Counter(joint.child for joint in joints)
    if twice := [link for link, count in parents.items() if count > 1]:
        raise ConfigError(f"the link {quote(twice[0])} is the child of several joints")
    reached = [link for link in links if link not in parents]
    if len(reached) != 1:
        found = (
            ", ".join(map(quote, reached[:4])) or "none: it is empty, or its joints form a cycle"
        )
        raise ConfigError(f"it needs exactly one root link, and has {found}")
    ordered: dict[str, Joint] = {}
    for link in reached:
        carried = {joint.name: joint for joint in joints if joint.parent == link}
        ordered |= carried
        reached += [joint.child for joint in carried.values()]
    if lost := [joint.name for joint in joints if joint.name not in ordered]:
        raise ConfigError(f"the joint {quote(lost[0])} is part of a cycle, or hangs on one")
    return reached[0], ordered
