"""The robots that `system.model` can name. A new family adds its entry here, and nothing else."""

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.spelling import quote, suggest
from backup_cbf_ros.robots.arm import family as arm
from backup_cbf_ros.robots.custom import family as custom
from backup_cbf_ros.robots.ground import family as ground
from backup_cbf_ros.robots.multirotor import family as multirotor
from backup_cbf_ros.robots.quadrotor import parameters as quadrotor
from backup_cbf_ros.robots.robot import Robot

ROBOTS: dict[str, Robot] = {
    **ground.ROBOTS,
    **multirotor.ROBOTS,
    **quadrotor.ROBOTS,
    **arm.ROBOTS,
}


def robot_named(name: str | None) -> Robot:
    """The robot for a value of `system.model`. With no `name`, the system is written out."""
    if name is None:
        return custom.WRITTEN
    if name not in ROBOTS and not custom.FUNCTION_NAME.fullmatch(name):
        raise ConfigError(
            f"system.model {quote(name)} is neither a built-in robot nor "
            f"package.module:function.{suggest(name, ROBOTS)}",
            "system.model",
        )
    return ROBOTS.get(name, custom.FUNCTION)
