# One cycle of the safety filter. A margin that could not be evaluated is -inf.

string PASS="pass"        # the incoming command, bit for bit
string FILTER="filter"    # the incoming command, changed
string BACKUP="backup"    # the backup policy
string RECOVER="recover"  # no safe backup exists: nothing worse than the backup policy

std_msgs/Header header  # the time of the cycle, and the frame of the state

string mode    # one of the constants above
string reason  # why, in words

float64 h           # min(h_path, h_terminal)
float64 h_path      # the smallest safe-set value along the backup trajectory
float64 h_terminal  # the smallest terminal-set value at its end
string[] active     # names of the constraints that changed the command
float64 solve_time  # s

float64[] command_in   # the incoming command, in the order of the inputs; empty when there is none
float64[] command_out  # the filter's command

string backup         # name of the backup policy in use
float64[] obstacle    # x and y of the point that limits the robot, in header.frame_id; or empty
float64 blocked_time  # s for which the robot has been asked to move and has been held still
