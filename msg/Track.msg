# A thing that the filter has seen moving, or a neighbour that is within reach.

string name                     # a number that lasts as long as the track, or the neighbour's name
geometry_msgs/Point position    # m, of its middle
geometry_msgs/Vector3 velocity  # m/s, along the axes of the same frame
float64 radius                  # m, of a circle about the position that holds all that is seen of it
float64 age                     # s for which it may have moved on from there
