"""The arms of example-robot-data, and configurations for them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config import config_from_values

PACKAGE = "package://example-robot-data/robots"


def share() -> Path:
    """The folder that holds the package. The filter finds it as it would a sourced workspace."""
    prefix = Path(str(distribution("example-robot-data").locate_file("cmeel.prefix")))
    known = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    if str(prefix) not in known:
        os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join(filter(None, [*known, str(prefix)]))
    return prefix / "share"


@dataclass(frozen=True, eq=False)
class Robot:
    name: str
    urdf: str
    srdf: str | None
    joints: Sequence[str]
    accelerations: Sequence[float]
    home: Sequence[float]
    hand: str
    held: Mapping[str, float] = field(default_factory=dict)  # the other joints, in the plant

    def file(self, name: str) -> Path:
        return share() / name.removeprefix("package://") if "://" in name else Path(name)

    def values(self, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
        self.file(self.urdf)
        return {
            "system.model": "arm",
            "arm.urdf": self.urdf,
            "arm.srdf": self.srdf,
            "arm.joints": list(self.joints),
            "arm.max_acceleration": list(self.accelerations),
            **(overrides or {}),
        }

    def filter(self, overrides: Mapping[str, Any] | None = None) -> SafetyFilter:
        return SafetyFilter(config_from_values(self.values(overrides)))


# The accelerations are those of each arm's MoveIt configuration.
PANDA = Robot(
    "Panda",
    f"{PACKAGE}/panda_description/urdf/panda.urdf",
    f"{PACKAGE}/panda_description/srdf/panda.srdf",
    [f"panda_joint{i}" for i in range(1, 8)],
    (3.75, 1.875, 2.5, 3.125, 3.75, 5.0, 5.0),
    (0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785),
    "panda_hand",
    {"panda_finger_joint1": 0.04, "panda_finger_joint2": 0.04},
)
UR5 = Robot(
    "UR5",
    f"{PACKAGE}/ur_description/urdf/ur5_robot.urdf",
    f"{PACKAGE}/ur_description/srdf/ur5.srdf",
    [
        f"{j}_joint"
        for j in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
    ],
    (5.0,) * 6,
    (0.0, -1.9, 1.6, -1.3, -1.571, 0.0),
    "wrist_3_link",
)
EXAMPLE = Robot(
    "example",
    str(Path(__file__).resolve().parents[2] / "config" / "examples" / "arm.urdf"),
    None,
    ["pan", "shoulder", "elbow", "wrist_pitch", "wrist_roll"],
    (4.0, 4.0, 5.0, 8.0, 8.0),
    (0.0, 0.3, 1.3, 1.0, 0.0),
    "hand",
    {"grip": 0.04, "grip_mirror": -0.04},
)
ROBOTS = {"panda": PANDA, "ur5": UR5}
