"""From a ROS 2 parameter file to a checked problem."""
