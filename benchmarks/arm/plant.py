"""An arm's dynamics in MuJoCo under joint servos, and MuJoCo's own distances between its meshes."""

import itertools
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np

from benchmarks.arm.robots import Robot
from benchmarks.timing import Array

STEP = 0.002  # s, at each of which the arm is judged
_BANDWIDTH = 120.0  # rad/s, of each servo
_CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))


def _spec(robot: Robot, scene: Mapping[str, Any]) -> mujoco.MjSpec:
    urdf = ElementTree.parse(robot.file(robot.urdf)).getroot()
    for parent in (*urdf.findall("link"), *urdf.findall("joint")):
        for unused in [each for each in parent if each.tag in ("visual", "mimic", "dynamics")]:
            parent.remove(unused)
    for mesh in urdf.iter("mesh"):
        name = mesh.attrib["filename"]
        mesh.set("filename", str(robot.file(robot.urdf).parent / robot.file(name)))
    options = {"strippath": "false", "fusestatic": "false", "balanceinertia": "true"}
    options |= {"boundmass": "0.01", "boundinertia": "1e-5"}
    ElementTree.SubElement(ElementTree.SubElement(urdf, "mujoco"), "compiler", options)
    spec = mujoco.MjSpec.from_string(ElementTree.tostring(urdf, encoding="unicode"))
    if robot.srdf:
        for pair in ElementTree.parse(robot.file(robot.srdf)).iter("disable_collisions"):
            spec.add_exclude(bodyname1=pair.get("link1"), bodyname2=pair.get("link2"))
    for joint in urdf.findall("joint"):  # MuJoCo leaves out all such pairs but those of the root
        ends = [joint.find(end).get("link") for end in ("parent", "child")]
        if "world" not in ends and not robot.srdf:
            spec.add_exclude(bodyname1=ends[0], bodyname2=ends[1])
    kinds = mujoco.mjtGeom
    for key, value in scene.items():
        if key == "scene.floor":
            shape = {"type": kinds.mjGEOM_PLANE, "pos": [0, 0, value], "size": [1, 1, 1]}
        elif key.startswith("scene.boxes."):
            # As a mesh: between two of MuJoCo's own boxes, a gap is erratic.
            spec.add_mesh(name=key, uservert=(_CUBE * value[3:]).ravel())
            shape = {"type": kinds.mjGEOM_MESH, "pos": value[:3], "meshname": key}
        else:
            shape = {"type": kinds.mjGEOM_SPHERE, "pos": value[:3], "size": [value[3], 0, 0]}
        spec.worldbody.add_body(name=key).add_geom(name=key, **shape)
    return spec


class Judge:
    """The arm in any pose among the `scene.*` keys. It sees no gap above `sight` metres."""

    def __init__(self, robot: Robot, scene: Mapping[str, Any], sight: float = 0.03) -> None:
        spec = _spec(robot, scene)
        for geom in spec.geoms:  # before compiling, which builds the trees that prune by it
            geom.margin = sight / 2  # those of two add up
        self.model = model = spec.compile()
        self.data, self._sight = mujoco.MjData(model), sight
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_MULTICCD
        joints = [model.joint(name) for name in robot.joints]
        self.indices = [int(joint.dofadr[0]) for joint in joints]
        self.lower, self.upper = np.array(
            [joint.range if joint.limited[0] else [-np.inf, np.inf] for joint in joints]
        ).T
        urdf = ElementTree.parse(robot.file(robot.urdf)).getroot()
        tags = {each.get("name"): each for each in urdf.findall("joint")}
        self.speeds = np.array([float(tags[j].find("limit").get("velocity")) for j in robot.joints])
        self._mimics = [
            (model.joint(name).dofadr[0], robot.joints.index(mimic.get("joint")), mimic.attrib)
            for name, tag in tags.items()
            if (mimic := tag.find("mimic")) is not None and mimic.get("joint") in robot.joints
        ]
        for name, position in robot.held.items():
            self.data.joint(name).qpos = position
        self._hand = model.body(robot.hand).id
        self.is_scene = np.array([model.geom(i).name in scene for i in range(model.ngeom)])

    def place(self, positions: Array) -> None:
        self.data.qpos[self.indices] = positions
        for index, source, given in self._mimics:
            scale, offset = float(given.get("multiplier", 1)), float(given.get("offset", 0))
            self.data.qpos[index] = scale * positions[source] + offset
        mujoco.mj_kinematics(self.model, self.data)

    def gaps(self, positions: Array) -> tuple[float, float]:
        """The least distance to the scene, and that between two links."""
        self.place(positions)
        mujoco.mj_collision(self.model, self.data)
        if not self.data.ncon:
            return self._sight, self._sight
        gaps, to_scene = self.data.contact.dist, self.is_scene[self.data.contact.geom].any(axis=1)
        return gaps[to_scene].min(initial=self._sight), gaps[~to_scene].min(initial=self._sight)

    def slopes(self, positions: Array) -> tuple[Array, Array]:
        """Each gap that it sees, and its gradient by the joints."""
        self.gaps(positions)
        mujoco.mj_comPos(self.model, self.data)
        contacts, rows = self.data.contact, np.zeros((self.data.ncon, len(self.indices)))
        for row, geoms, point, frame in zip(
            rows, contacts.geom, contacts.pos, contacts.frame, strict=True
        ):
            first, second = (self._jacobian(point, self.model.geom_bodyid[g]) for g in geoms)
            row[:] = frame[:3] @ (second - first)
        return contacts.dist.copy(), rows

    def hand(self, positions: Array) -> tuple[Array, Array]:
        """Its place, and that one's Jacobian."""
        self.place(positions)
        mujoco.mj_comPos(self.model, self.data)
        place = self.data.xpos[self._hand].copy()
        return place, self._jacobian(place, self._hand)

    def _jacobian(self, point: Array, body: int) -> Array:
        found = np.zeros((3, self.model.nv))
        mujoco.mj_jac(self.model, self.data, found, None, point, body)
        return found[:, self.indices]


class Plant:
    """Servos with gravity compensation follow a reference. Nothing stops the arm: it is judged."""

    def __init__(self, robot: Robot, start: Array) -> None:
        spec = _spec(robot, {})
        for body in spec.bodies:
            body.gravcomp = 1.0
        for joint in spec.joints:
            joint.armature, joint.actfrclimited = 0.1, mujoco.mjtLimited.mjLIMITED_FALSE
            servo = spec.add_actuator(target=joint.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
            servo.biastype = mujoco.mjtBias.mjBIAS_AFFINE
        self._model = model = spec.compile()
        model.opt.timestep, model.opt.integrator = STEP, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
        model.actuator_gainprm[:, 0] = stiffness = 2 * _BANDWIDTH**2 * model.dof_M0
        model.actuator_biasprm[:, 1:3] = -np.outer(stiffness, [1, 2 / _BANDWIDTH])
        self._data, self._indices = mujoco.MjData(model), [model.joint(j).id for j in robot.joints]
        self._data.qpos[self._indices] = start
        for name, position in robot.held.items():
            self._data.joint(name).qpos = position
        self._data.ctrl[:] = self._data.qpos
        self._most = STEP * np.array(robot.accelerations)
        self._reference, self._velocity = np.array(start, dtype=float), np.zeros(len(start))

    @property
    def positions(self) -> Array:
        return self._data.qpos[self._indices]

    def follow_velocity(self, velocity: Array) -> None:
        """One step. The drive keeps each joint to its acceleration limit."""
        change = np.minimum(np.maximum(velocity - self._velocity, -self._most), self._most)
        self._step(self._velocity + change)

    def follow_position(self, position: Array, seconds: float) -> None:
        """One step of the way to `position`, which is due in `seconds`."""
        self._step((position - self._reference) / max(seconds, STEP))

    def _step(self, velocity: Array) -> None:
        self._data.ctrl[self._indices] = self._reference + 2 / _BANDWIDTH * velocity
        self._velocity, self._reference = velocity, self._reference + STEP * velocity
        mujoco.mj_step(self._model, self._data)
