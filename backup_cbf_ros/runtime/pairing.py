"""A pose topic and a twist topic, joined into what an Odometry message would have said."""

from types import SimpleNamespace
from typing import Any

POSE_TYPE, TWIST_TYPE = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/TwistStamped"
_TOGETHER = 0.1  # s


class Pairing:
    """Each method takes a message, and gives a stand-in for Odometry once both halves are new.

    It has the pose's stamp, or that of a twist that lags. So if either topic fails, it is late.
    """

    def __init__(self) -> None:
        self._pose: Any = None
        self._twist: Any = None

    def add_pose(self, message: Any) -> Any:
        """Take a PoseStamped."""
        self._pose = message
        return self._pair()

    def add_twist(self, message: Any) -> Any:
        """Take a TwistStamped."""
        self._twist = message
        return self._pair()

    def _pair(self) -> Any:
        pose, twist = self._pose, self._twist
        if pose is None or twist is None:
            return None
        posed, moved = (s.sec + 1e-9 * s.nanosec for s in (pose.header.stamp, twist.header.stamp))
        # The newer half waits for its partner too, or one lost message would shift all the pairs.
        self._pose = pose if 0 < moved < posed else None
        self._twist = twist if 0 < posed < moved else None
        dated = twist if 0 < moved < posed - _TOGETHER or not posed else pose
        header = SimpleNamespace(stamp=dated.header.stamp, frame_id=pose.header.frame_id)
        return SimpleNamespace(header=header, child_frame_id="", pose=pose, twist=twist)
