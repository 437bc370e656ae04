"""Closed loops with no ROS, and their pictures."""
