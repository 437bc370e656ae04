"""The demo's driver: it answers each `odom` on `cmd_teleop`, and never looks at the lidar."""

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from backup_cbf_ros.ros.demo.session import asked_scene, pose_of, ros_session
from backup_cbf_ros.sim.ground import scene


def main() -> None:
    """Drive until interrupted."""
    driver = scene.reckless_driver(asked_scene().route)
    with ros_session("demo_driver") as node:
        publisher = node.create_publisher(Twist, "cmd_teleop", 10)

        def answer(odometry: Odometry) -> None:
            command = Twist()
            command.linear.x, command.angular.z = driver(0.0, pose_of(odometry))
            publisher.publish(command)

        node.create_subscription(Odometry, "odom", answer, 10)
        rclpy.spin(node)


if __name__ == "__main__":
    main()
