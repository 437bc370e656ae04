"""The demo's scene: a cluttered hall, and a route drawn with no regard for the clutter."""

import numpy as np

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.sim.ground.drivers import PathFollower
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.world import World

ROBOT = "jackal"
START = (0.8, 2.0, 0.0)
ROUTE = ((0.8, 2.0), (3.0, 2.0), (5.2, 3.0), (8.0, 1.2), (10.2, 2.0), (13.0, 2.0))
_DURATION = 11.0  # s
_LENGTH, _WIDTH = 12.0, 4.0  # m

_POSTS = (
    (3.1, 1.64, 0.25), (5.3, 3.2, 0.3), (8.0, 1.0, 0.22), (1.9, 3.2, 0.2), (4.9, 1.2, 0.3),
    (8.3, 2.9, 0.25), (1.6, 0.7, 0.15), (11.2, 3.3, 0.2), (6.2, 0.6, 0.15),
)  # fmt: skip
_CRATES = (  # x, y, length, width, yaw
    (10.0, 2.45, 0.9, 0.55, -0.15), (10.4, 0.7, 0.8, 0.6, 0.2), (3.3, 3.5, 0.8, 0.5, 0.1),
    (7.0, 3.5, 0.6, 0.6, 0.6), (3.4, 0.45, 1.0, 0.45, 0.0),
)  # fmt: skip


def hall() -> World:
    """The route clips three posts and a crate, and ends in the far wall."""
    return World(
        posts=np.array(_POSTS),
        blocks=[box(*crate) for crate in _CRATES],
        room=((0.0, 0.0), (_LENGTH, 0.0), (_LENGTH, _WIDTH), (0.0, _WIDTH)),
    )


def is_over(seconds: float, state: Vector) -> bool:
    """Whether time is up, or the robot is on its way through the far wall."""
    return seconds >= _DURATION or state[0] > _LENGTH - 0.1


def reckless_driver() -> PathFollower:
    """Follows the route at full speed."""
    return PathFollower(ROUTE, speed=2.0, turn_rate=3.0, lookahead=1.0)
