"""Arms"""

from backup_cbf_ros.parameters.declaration import Kind, Parameter
from backup_cbf_ros.parameters.system import MAX_INPUTS
from backup_cbf_ros.robots.arm.messages import POSITION, VELOCITY
from backup_cbf_ros.robots.arm.urdf import FARTHEST

DEFAULTS = {"rate": 100.0, "filter.alpha": 20.0, "filter.margin": 0.003}


def _shape(name: str, description: str, length: int, live: bool = False) -> Parameter:
    return Parameter(
        name, Kind.DOUBLE_ARRAY, None, description, -FARTHEST, FARTHEST,
        length=(length, length), live=live, is_fact=live,
    )  # fmt: skip


def _cap(name: str, description: str) -> Parameter:
    return Parameter(
        f"arm.max_{name}", Kind.DOUBLE_ARRAY, None,
        f"{description}: one value, or one for each joint. It stands in for a limit that the files "
        "lack, and lowers one that they have.", 1e-3, 1e4, length=(1, MAX_INPUTS),
    )  # fmt: skip


PARAMETERS = (
    Parameter("arm.urdf", Kind.PATH, None, "The URDF: a path, or a `package://` name."),
    Parameter(
        "robot_description", Kind.DOCUMENT, None,
        "The URDF's text, in place of `arm.urdf`. With neither, the node waits for the topic of "
        "this name.",
    ),
    Parameter("arm.srdf", Kind.PATH, None, "The SRDF, for the pairs of links that may touch."),
    Parameter(
        "robot_description_semantic", Kind.DOCUMENT, None,
        "The SRDF's text, in place of `arm.srdf`.",
    ),
    Parameter("arm.joint_limits", Kind.PATH, None, "MoveIt's `joint_limits.yaml`."),
    Parameter(
        "arm.joints", Kind.STRING_ARRAY, None,
        "The joints to guard, in the order of the controller's own `joints`.",
        length=(1, MAX_INPUTS), required=True,
    ),
    _cap("speed", "In rad/s or m/s"),
    _cap("acceleration", "In rad/s² or m/s²"),
    Parameter(
        "arm.locked.<joint>", Kind.DOUBLE, None,
        "The position at which another joint always stays. Unless given, its links are covered "
        "over all of its travel.", -FARTHEST, FARTHEST,
    ),
    Parameter(
        "arm.command", Kind.STRING, VELOCITY, "What `cmd_in` holds for each joint.",
        choices=(VELOCITY, POSITION),
    ),
    Parameter(
        "arm.output", Kind.STRING, None,
        "What `cmd_out` holds: positions in a JointTrajectory, and otherwise as `arm.command`.",
        choices=(VELOCITY, POSITION),
    ),
    Parameter(
        "arm.margin", Kind.DOUBLE, 0.01,
        "The gap that the spheres keep, in m. It must cover errors in the joints and the scene.",
        0.0, 1.0, live=True,
    ),
    Parameter(
        "arm.joint_margin", Kind.DOUBLE, 0.02,
        "The gap kept to a joint's limits, in rad. A prismatic joint keeps a quarter of it, in m.",
        0.0, 1.0, live=True,
    ),
    Parameter(
        "arm.overhang", Kind.DOUBLE, 0.01,
        "How far a sphere may stick out of its link, in m. Less needs more spheres.", 0.002, 0.2,
    ),
    Parameter(
        "arm.tracking_tolerance", Kind.DOUBLE, 0.1,
        "The arm is stopped if a joint strays this far from its commands, in rad, or a quarter of "
        "it in m.", 0.001, 10.0, live=True,
    ),
    Parameter(
        "arm.tools.<name>.link", Kind.STRING, None,
        "The link that carries a tool or a payload which the URDF lacks.", required=True,
    ),
    _shape("arm.tools.<name>.box", "Its centre in that link, then three full sizes, in m.", 6),
    _shape("arm.tools.<name>.sphere", "Its centre in that link, then a radius, in m.", 4),
    Parameter(
        "arm.tools.<name>.attached", Kind.BOOL, True, "False while the arm does not hold it.",
        live=True, is_fact=True,
    ),
    Parameter(
        "scene.floor", Kind.DOUBLE, None, "The floor's height in the root link's frame, in m.",
        -FARTHEST, FARTHEST, live=True, is_fact=True,
    ),
    _shape("scene.boxes.<name>", "Its centre in that frame, then three full sizes, in m.", 6, True),
    _shape("scene.spheres.<name>", "Its centre in that frame, then its radius, in m.", 4, True),
)  # fmt: skip
