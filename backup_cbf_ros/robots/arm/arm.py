"""An arm, put together from its files. Nothing in it changes while the filter runs."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError, MissingDocumentError
from backup_cbf_ros.parameters.declaration import Values, members, section
from backup_cbf_ros.parameters.spelling import error_in, quote, refusal, suggest
from backup_cbf_ros.robots.arm import pairs
from backup_cbf_ros.robots.arm.cover import cover
from backup_cbf_ros.robots.arm.files import locate, read_document
from backup_cbf_ros.robots.arm.limits import Limits, check_joints, joint_limits
from backup_cbf_ros.robots.arm.moveit import Semantics, read_limits, read_srdf
from backup_cbf_ros.robots.arm.pairs import Link, Pair, choose_pairs
from backup_cbf_ros.robots.arm.parts import Mount, mount_links
from backup_cbf_ros.robots.arm.skeleton import Frame, poses
from backup_cbf_ros.robots.arm.solids import Solid, box, solids_of
from backup_cbf_ros.robots.arm.urdf import Description, Joint, read_urdf

MOST_SPHERES = 10_000
MOST_LINKS = 64  # with a shape
_WIDE = 0.4  # m across: more than a gripper sweeps
_DOCUMENTS = {"arm.urdf": "robot_description", "arm.srdf": "robot_description_semantic"}


@dataclass(frozen=True, eq=False)
class Arm:
    """Throughout, m is the number of guarded joints."""

    root: str  # the link in whose frame the scene is
    joints: tuple[str, ...]
    limits: Limits
    frames: Sequence[Frame]
    links: Sequence[Link]  # tools too
    pairs: Sequence[Pair]
    bottoms: Array  # m: each link's lowest point if the joints cannot change its height, or -inf
    homes: Array  # (k, m): poses to start a simulation from, best first
    notes: tuple[str, ...]  # what is guarded less than a user may think

    @property
    def fingerprint(self) -> str:
        """Equal for arms that were built from the same content."""
        parts = [*self.limits, *(f.origin for f in self.frames), *(k.spheres for k in self.links)]
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()


def load_urdf(values: Values) -> tuple[Description, Path | None]:
    """The URDF that `values` give, and the folder of its file."""
    with _document(values, "arm.urdf") as (text, folder):
        if text is not None:
            return read_urdf(text), folder
    raise MissingDocumentError("an arm needs arm.urdf, or robot_description", "robot_description")


def load_arm(values: Values) -> Arm:
    """Read the files that `values` name, and cover the links. Raises `ConfigError`."""
    (robot, folder), joints = load_urdf(values), values["arm.joints"]
    locked = section(values, "arm.locked")
    check_joints(robot, joints, "arm.joints")
    for name in locked:
        check_joints(robot, [name], f"arm.locked.{name}")
        if name in joints:
            raise refusal(f"arm.locked.{name}", "is in arm.joints too: remove one of them")
    with _document(values, "arm.srdf") as (text, _):
        semantics = Semantics() if text is None else read_srdf(text, robot.collisions)
    with _document(values, "arm.joint_limits") as (text, _):
        stated = {} if text is None else read_limits(text, robot.joints)
    caps = values["arm.max_speed"], values["arm.max_acceleration"]
    limits = joint_limits(robot, joints, stated, *caps)

    frames, mounts = mount_links(robot, joints, locked)
    with _blamed("arm.urdf" if values["arm.urdf"] else "robot_description"):
        shapes = [(name, name, solids) for name, solids in solids_of(robot, folder).items()]
    shapes += [_tool(values, name, robot) for name in members(values, "arm.tools")]
    if len(shapes) > MOST_LINKS:
        raise refusal("arm.urdf", f"has more than {MOST_LINKS} links with a shape")
    links: list[Link] = []
    parents = {joint.child: joint.parent for joint in robot.joints.values()}
    for name, carrier, solids in shapes:
        room = MOST_SPHERES - sum(len(link.spheres) for link in links)
        mount = mounts[carrier]
        link = _covered(name, mount.frame, mount.carry(solids), values["arm.overhang"], room)
        links.append(link._replace(parent=parents.get(name, "")))
    if not any(link.frame for link in links):
        raise refusal("arm.urdf", "has no <collision> on any link that arm.joints move")

    lower, upper = (np.nan_to_num(e, neginf=-np.pi, posinf=np.pi) for e in limits[:2])
    samples = np.random.default_rng(0).uniform(lower, upper, (pairs.SAMPLES, len(joints)))
    sampled = poses(frames, samples)
    guarded, notes = choose_pairs(links, frames, sampled, semantics.skipped)
    notes += [f"{name} has no <collision>, so it is not guarded" for name in robot.only_visual]
    notes += _wide_sweeps(links, mounts)
    bottoms = np.array([_bottom(link, sampled[link.frame]) for link in links])
    named = [[pose[j] for j in joints] for pose in semantics.poses if pose.keys() >= set(joints)]
    homes = np.vstack([*named, (lower + upper) / 2, samples[:100]])
    return Arm(robot.root, tuple(joints), limits, frames, links, guarded, bottoms, homes, (*notes,))


@contextmanager
def _blamed(key: str, file: str = "") -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise error_in(key, f"{file}: {error}" if file else error) from None


@contextmanager
def _document(values: Values, key: str) -> Iterator[tuple[str | None, Path | None]]:
    """The text that `key` or its stand-in gives, and its folder. Errors meanwhile are theirs."""
    if name := values.get(key):
        with _blamed(key):
            text = read_document(path := locate(name))
        with _blamed(key, path.name):
            yield text, path.absolute().parent
    else:
        with _blamed(stand_in := _DOCUMENTS.get(key, key)):
            yield values.get(stand_in) or None, None


def _tool(values: Values, name: str, robot: Description) -> tuple[str, str, list[Solid]]:
    key, tool = f"arm.tools.{name}", section(values, f"arm.tools.{name}")
    if (link := tool["link"]) not in robot.collisions:
        raise refusal(
            f"{key}.link", f"{quote(link)} is not a link.{suggest(link, robot.collisions)}"
        )
    if name in robot.collisions:
        raise refusal(f"{key}.link", "belongs to a tool with the name of a link: rename the tool")
    sizes = [*(tool["box"] or [])[3:], *(tool["sphere"] or [])[3:]]
    if not sizes or min(sizes) <= 0:
        raise refusal(key, "needs a box or a sphere, with positive sizes")
    solids = [box(tool["box"][3:], tool["box"][:3])] if tool["box"] else []
    solids += [Solid(np.array([tool["sphere"][:3]]), tool["sphere"][3])] if tool["sphere"] else []
    return name, link, solids


def _wide_sweeps(links: Sequence[Link], mounts: Mapping[str, Mount]) -> list[str]:
    wide = [k for k in links if max(np.ptp(s.points, axis=0).max() for s in k.solids) > _WIDE]
    steps = [step for link in wide if link.name in mounts for step in mounts[link.name].steps]
    joints = ", ".join(dict.fromkeys(s.follows.joint for s in steps if isinstance(s, Joint)))
    advice = "which may leave the arm no room: if they stay in one place, set arm.locked.<joint>"
    return [f"the links on {joints} are covered over all their travel, {advice}"] * bool(joints)


def _covered(name: str, frame: int, solids: list[Solid], overhang: float, room: int) -> Link:
    covers = []
    for solid in solids:
        covers.append(_cover(solid.points.tobytes(), solid.padding, overhang))
        if (room := room - len(covers[-1][0])) < 0:
            raise refusal("arm.overhang", f"needs more than {MOST_SPHERES} spheres: raise it")
    spheres, overhangs = zip(*covers, strict=True)
    return Link(name, frame, solids, np.vstack(spheres), max(overhangs))


@lru_cache(maxsize=256)
def _cover(points: bytes, padding: float, overhang: float) -> tuple[Array, float]:
    return cover(Solid(np.frombuffer(points).reshape(-1, 3), padding), overhang)


def _bottom(link: Link, sampled: Array) -> float:
    heights = sampled[:, 2]  # the row of each pose that gives z
    if np.ptp(heights, axis=0).max() > 1e-6:
        return -np.inf
    return float(
        min((s.points @ heights[0, :3]).min() - s.padding for s in link.solids) + heights[0, 3]
    )
