"""The multirotor's messages, and the frames of the vectors in them.

No frame_id is trusted: mavros names `base_link` on a velocity that is in the world's frame.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any

from backup_cbf_ros.perception.frames import from_quaternion
from backup_cbf_ros.robots.messages import ODOMETRY, TWIST, TWIST_STAMPED, Messages

_TWIST = {f"v{axis}": f"linear.{axis}" for axis in "xyz"} | {"yaw_rate": "angular.z"}
MESSAGES = Messages(
    ODOMETRY,
    TWIST_STAMPED,
    {
        ODOMETRY: {axis: f"pose.pose.position.{axis}" for axis in "xyz"}
        | {name: f"twist.twist.{field}" for name, field in _TWIST.items()},
        TWIST: _TWIST,
        TWIST_STAMPED: {name: f"twist.{field}" for name, field in _TWIST.items()},
    },
    attitude={ODOMETRY: tuple(f"pose.pose.orientation.{part}" for part in "xyzw")},
)


class Frames:
    """Turns the vectors of the messages into the world's frame, as the keys of `safety` say."""

    def __init__(self, safety: Any) -> None:
        values = safety.config.values
        self._is_body = values["state.twist_frame"] != "world"
        self._is_heading = values["command.in_frame"] == "heading"
        self._heading = complex(math.nan)

    def state_from_odometry(self, odometry: Sequence[float], measured_at: float) -> list[float]:
        """From the position, the velocity and the attitude's quaternion."""
        matrix = from_quaternion((0.0, 0.0, 0.0), odometry[6:])
        if matrix is None:
            return [math.nan] * 6
        self._heading = cmath.exp(1j * math.atan2(matrix[1, 0], matrix[0, 0]))
        # By the whole attitude: a vehicle that leans 30 degrees would seem to climb.
        velocity = matrix[:3, :3].dot(odometry[3:6]).tolist() if self._is_body else odometry[3:6]
        return [*odometry[:3], *velocity]

    def command_from_twist(self, twist: Sequence[float]) -> list[float]:
        """By the heading at its arrival. Until there is one, such a command is not finite."""
        if not self._is_heading:
            return list(twist)
        level = complex(*twist[:2]) * self._heading
        return [level.real, level.imag, *twist[2:]]

    def sent(self, command: Sequence[float], now: float, as_twist: bool) -> Sequence[float]:
        """The same `command`."""
        return command


def pose_of(fields: Sequence[float]) -> list[float]:
    """The position and the quaternion, from the `fields` that are read of a state's message."""
    return [*fields[:3], *fields[6:]]
