# What moves around the robot, in one cycle of the safety filter.

std_msgs/Header header  # the time of the cycle, and the frame of the state
Track[] tracks
