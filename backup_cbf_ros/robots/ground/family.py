"""The ground robots, as `system.model` names them."""

from dataclasses import replace

from backup_cbf_ros.robots.ground import parameters, quantities
from backup_cbf_ros.robots.ground.messages import BASE, CAR
from backup_cbf_ros.robots.ground.model_check.check import BaseCheck
from backup_cbf_ros.robots.ground.odometry import OdometryCheck
from backup_cbf_ros.robots.ground.steering import SteeringEstimator
from backup_cbf_ros.robots.standstill import Standstill

ROBOTS = {
    name: replace(
        robot,
        family=str(parameters.__doc__),
        messages=lambda model: BASE,
        state_check=OdometryCheck.of,
        model_check=BaseCheck,
        standstill=Standstill,
        units=lambda model: quantities.UNITS,
        clearances=quantities.clearances,
    )
    for name, robot in parameters.MODELS.items()
}
ROBOTS["ackermann"] = replace(
    ROBOTS["ackermann"], messages=lambda model: CAR, translator=SteeringEstimator
)
