"""Freshness and fault decisions. Everything here is handed the time and imports no ROS."""
