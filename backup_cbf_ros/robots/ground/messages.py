"""The messages that ground robots speak, and the field for each state and command."""

from collections.abc import Mapping

from backup_cbf_ros.robots.messages import ODOMETRY, TWIST, TWIST_STAMPED, Messages


def _under(prefix: str, fields: Mapping[str, str]) -> dict[str, str]:
    return {name: f"{prefix}.{field}" for name, field in fields.items()}


_POSE = {"x": "position.x", "y": "position.y", "z": "position.z", "yaw": "orientation.yaw"}
_TWIST = {"v": "linear.x", "vx": "linear.x", "vy": "linear.y", "omega": "angular.z"}
_DRIVE = {"v": "speed", "steering": "steering_angle"}
FIELDS = {
    ODOMETRY: _under("pose.pose", _POSE) | _under("twist.twist", _TWIST),
    TWIST: _TWIST,
    TWIST_STAMPED: _under("twist", _TWIST),
    "ackermann_msgs/msg/AckermannDrive": _DRIVE,
    "ackermann_msgs/msg/AckermannDriveStamped": _under("drive", _DRIVE),
}

BASE = Messages(ODOMETRY, TWIST, FIELDS)
CAR = Messages(ODOMETRY, TWIST, FIELDS, stand_ins={"steering": "omega"})
