"""Arms for the tests, and a plant with no dynamics for those that need none."""

from collections import deque

import numpy as np
import trimesh

from benchmarks.arm.robots import EXAMPLE, Robot

# A rail, axes that are skew, a parallelogram's mimic joint, an endless wrist, and a scaled mesh.
ODD = """<?xml version="1.0" encoding="UTF-8"?>
<robot name="odd">
  <link name="rail"><collision><origin xyz="0 0 0.03"/>
    <geometry><box size="0.1 0.8 0.06"/></geometry></collision></link>
  <link name="cart"><collision><origin xyz="0 0 0.1"/>
    <geometry><cylinder radius="0.05" length="0.2"/></geometry></collision></link>
  <link name="gimbal"/>
  <link name="boom"><collision><origin xyz="0.02 0 0.22" rpy="0 0.1 0.4"/>
    <geometry><mesh filename="{mesh}" scale="0.001 0.001 0.003"/></geometry></collision></link>
  <link name="jib"><collision><origin xyz="0.19 0 0" rpy="0 1.5708 0"/>
    <geometry><cylinder radius="0.025" length="0.3"/></geometry></collision></link>
  <link name="flail"><collision><origin xyz="0.06 0.1 0"/>
    <geometry><sphere radius="0.04"/></geometry></collision></link>
  <joint name="slide" type="prismatic"><parent link="rail"/><child link="cart"/>
    <origin xyz="0 0 0.06"/><axis xyz="0 -2 0"/>
    <limit lower="-0.3" upper="0.3" velocity="0.8" effort="1"/></joint>
  <joint name="2" type="revolute"><parent link="cart"/><child link="gimbal"/>
    <origin xyz="0 0 0.25" rpy="0.1 0 0.3"/><axis xyz="0.2 0.1 -1"/>
    <limit lower="-2.5" upper="2.8" velocity="2" effort="1"/></joint>
  <joint name="lift/a" type="revolute"><parent link="gimbal"/><child link="boom"/>
    <axis xyz="0.3 1 0"/><limit lower="-1.5" upper="2.2" velocity="2" effort="1"/></joint>
  <joint name="follow" type="revolute"><parent link="boom"/><child link="jib"/>
    <origin xyz="0.04 0 0.42"/><axis xyz="0 1 0"/>
    <mimic joint="lift/a" multiplier="0.5" offset="0.2"/>
    <limit lower="-0.4" upper="2" velocity="3" effort="1"/></joint>
  <joint name="spin" type="continuous"><parent link="jib"/><child link="flail"/>
    <origin xyz="0.36 0 0"/><limit velocity="4" effort="1"/></joint>
</robot>
"""


def odd_arm(folder, mesh="bar.stl"):
    trimesh.creation.icosphere(1, 50.0).export(folder / mesh)
    (folder / "odd.urdf").write_text(ODD.format(mesh=mesh))
    joints = ["spin", "lift/a", "slide", "2"]
    return Robot("odd", str(folder / "odd.urdf"), None, joints, (8, 4, 2, 5), (0, 0, 0, 0), "flail")


def example(overrides=None):
    return EXAMPLE.filter({"scene.floor": 0.0, "arm.overhang": 0.02, **(overrides or {})})


def steer(safety, driver, seconds, *, start=EXAMPLE.home, delay=None, read=None, gain=1.0):
    """Joints that do `gain` of what they are told. Gives their positions, and the results.

    `read(time, positions)` stands for the encoders.
    """
    period, positions = safety.settings.period, np.array(start, dtype=float)
    by_position = (
        safety.config.values["arm.output"] or safety.config.values["arm.command"]
    ) == "position"
    late = round((safety.settings.delay if delay is None else delay) / period)
    in_flight, path, results = deque([positions * by_position] * late), [], []
    kept = positions
    for time in period * np.arange(round(seconds / period)):
        measured = read(time, positions) if read else positions
        results.append(safety.filter(measured, driver(time, positions)))
        kept = results[-1].command if len(results[-1].command) else kept  # as a controller does
        in_flight.append(kept)
        command = in_flight.popleft()
        positions = positions + gain * (command - positions if by_position else period * command)
        path.append(positions)
    return np.array(path), results


def held(*command):
    return lambda time, positions: command
