"""The node and its tools: the only layer that imports rclpy."""
