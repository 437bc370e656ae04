"""Scans, clouds and maps turned into obstacle points and speed limits. No ROS is imported."""
