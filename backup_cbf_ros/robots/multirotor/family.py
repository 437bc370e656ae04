"""The multirotor, as `system.model` names it."""

from collections.abc import Sequence

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.robots.multirotor import parameters, quantities
from backup_cbf_ros.robots.multirotor.drawing import draw
from backup_cbf_ros.robots.multirotor.frames import MESSAGES, Frames, pose_of
from backup_cbf_ros.robots.multirotor.observer import DriftObserver
from backup_cbf_ros.robots.multirotor.odometry import VelocityCheck
from backup_cbf_ros.robots.multirotor.surroundings import Airborne
from backup_cbf_ros.robots.multirotor.vehicle import MEASURED
from backup_cbf_ros.robots.robot import Robot
from backup_cbf_ros.robots.standstill import Standstill


class Hovering(Standstill):
    """It never falls silent. An autopilot holds the last command, so that one must be zero."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, may_idle=False)

    def stop(self, command: Sequence[float]) -> list[float]:
        return [0.0] * len(command)


ROBOTS = {
    "multirotor": Robot(
        parameters.build,
        parameters.PARAMETERS,
        parameters.DEFAULTS,
        family="Multirotors: `system.model` is `multirotor`.",
        messages=lambda model: MESSAGES,
        translator=Frames,
        state_check=VelocityCheck,
        model_check=lambda *_: None,  # the observer meets what the model leaves out, and warns
        standstill=Hovering,
        measured=lambda model: MEASURED,
        observer=DriftObserver,
        draw=draw,
        units=lambda model: quantities.UNITS,
        clearances=quantities.clearances,
        surroundings=Airborne,
        pose=lambda model, fields: pose_of(fields),
    )
}
