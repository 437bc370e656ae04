"""What an arm's commands hold, and the messages that carry them."""

from typing import NamedTuple

from backup_cbf_ros.core.model import Model
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.parameters.spelling import refusal
from backup_cbf_ros.robots.messages import ARRAY, JOINT_STATE, TRAJECTORY, Messages, of_joint

POSITION, VELOCITY = "position", "velocity"


class Interfaces(NamedTuple):
    """Each side has velocities unless it has positions."""

    takes_positions: bool
    sends_positions: bool


def interfaces(values: Values) -> Interfaces:
    """From `arm.command` and `arm.output`."""
    is_trajectory = (values["command.out_type"] or "").endswith("/JointTrajectory")
    output = values["arm.output"] or (POSITION if is_trajectory else values["arm.command"])
    if is_trajectory and output != POSITION:
        raise refusal("arm.output", "must be position, as a trajectory controller needs those")
    return Interfaces(values["arm.command"] == POSITION, output == POSITION)


def messages(model: Model, sides: Interfaces) -> Messages:
    """Arrays are in the order of `arm.joints`. The other types name their joints."""
    joints = dict(zip(model.inputs, model.states, strict=False))

    def commands(field: str) -> dict[str, str]:
        return {command: of_joint(field, joint) for command, joint in joints.items()}

    taken, sent = (POSITION if is_position else VELOCITY for is_position in sides)
    states = {joint: of_joint(POSITION, joint) for joint in joints.values()}
    # MoveIt Servo sends a window of its latest commands, the newest last.
    point = "points[-1].positions" if sides.takes_positions else "points[-1].velocities"
    return Messages(
        JOINT_STATE,
        ARRAY,
        {JOINT_STATE: states | commands(taken), TRAJECTORY: commands(point)},
        out_fields={JOINT_STATE: commands(sent), TRAJECTORY: commands("points[0].positions")},
    )
