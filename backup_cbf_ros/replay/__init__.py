"""Recorded drives run through a configuration, with no ROS."""
