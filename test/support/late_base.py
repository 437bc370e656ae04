"""The shipped differential base in lockstep with the node, obeying each command 0.3 s late."""

from collections import deque

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64

from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.lockstep import Lockstep
from support.ros_messages import odometry, twist

PERIOD, LATE = 0.02, 15  # s, and periods
WALL = 3.0 - 0.2  # m: the fence of config/diff_drive.yaml, less the robot's radius


class LateBase:
    """It holds its last command for ever, so only the node can stop it."""

    def __init__(self, graph, parameters):
        common = {"config": "diff_drive", "use_sim_time": True, "filter.delay": LATE * PERIOD}
        self.node, self.graph = graph.start(common | parameters), graph
        self.commands = graph.record(Twist, "cmd_out")
        self._cycles = graph.record(Float64, "/safety_filter/h")  # which come even in silence
        self.sim = Lockstep(graph, self._cycles, PERIOD)
        self.sim.connect({"state": Odometry, "cmd_in": Twist})

    def place(self, x):
        """Put it down at rest, facing the wall."""
        self.plant = Plant((Motor(1.0, 1.0, 0.1), Motor(4.0, 4.0, 0.1)), state=[x, -1.0, 0, 0, 0])
        self._in_flight, self.farthest = deque([(0.0, 0.0)] * LATE), x
        self.drive(0.0, LATE + 3)

    def drive(self, speed, periods, *, until=None, has_state=True):
        """Ask for `speed`, or for nothing, up to x = `until`. Gives the speeds that were sent."""
        count = len(self.commands)

        def inputs(time):
            messages = {"state": odometry(*self.plant.state, at=time)} if has_state else {}
            return messages if speed is None else {**messages, "cmd_in": twist(speed)}

        for _ in range(periods):
            self.sim.step(inputs)
            last = self.commands[-1] if self.commands else twist()
            self._in_flight.append((last.linear.x, last.angular.z))
            self.plant.step(self._in_flight.popleft(), PERIOD)
            self.farthest = max(self.farthest, self.plant.state[0])
            if until is not None and self.farthest >= until:
                break
        return [each.linear.x for each in self.commands[count:]]
