"""The arm, as `system.model` names it."""

from backup_cbf_ros.robots.arm import model, parameters, quantities
from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.robots.arm.drawing import draw
from backup_cbf_ros.robots.arm.messages import messages
from backup_cbf_ros.robots.arm.standstill import ArmStandstill
from backup_cbf_ros.robots.arm.stream import JointStream
from backup_cbf_ros.robots.robot import Robot

ROBOTS = {
    "arm": Robot(
        model.build,
        parameters.PARAMETERS,
        parameters.DEFAULTS,
        str(parameters.__doc__),
        messages=lambda arm: messages(arm, Workspace.of(arm).sides),
        model_check=lambda values, problem, settings: None,  # the stream does that
        standstill=lambda problem: ArmStandstill(problem, Workspace.of(problem.model).sides),
        measured=lambda arm: arm.states[: len(arm.inputs)],
        observer=JointStream,
        port=lambda stream: stream,
        port_keys=("arm.command", "arm.output", "command.out_type"),
        rebuild=model.rebuild,
        draw=draw,
        units=quantities.units,
        clearances=quantities.clearances,
        notes=lambda arm: Workspace.of(arm).arm.notes,
    )
}
