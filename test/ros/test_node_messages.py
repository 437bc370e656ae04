"""Any message type, by the list of its fields."""

import pytest
from geometry_msgs.msg import AccelStamped, Twist
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.assembly import layouts
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.robots.messages import MessageLayout
from backup_cbf_ros.ros.messages import Writer, template
from backup_cbf_ros.runtime.fields import reader
from support.graph import ERROR
from support.ros_messages import odometry, twist


def layout(kind, *fields):
    return MessageLayout(kind, fields, "state.type", "state.fields")


def test_listed_fields_through_the_node(graph):
    graph.start(
        {
            "config": "double_integrator",
            "state.type": "sensor_msgs/JointState",
            "state.fields": ["position[1]", "velocity[1]"],
            "command.in_type": "geometry_msgs/msg/AccelStamped",
            "command.in_fields": ["accel.linear.y"],
            "command.out_type": "trajectory_msgs/msg/JointTrajectory",
            "command.out_fields": ["points[0].accelerations[1]"],
        }
    )
    outputs = graph.record(JointTrajectory, "cmd_out")
    command = AccelStamped()
    command.header.frame_id, command.accel.linear.y = "rail", 0.25
    graph.stream(AccelStamped, "cmd_in", command)
    states = graph.stream(
        JointState, "state", JointState(position=[99.0, 0.0], velocity=[9.0, 0.0])
    )
    passed = graph.next(outputs, lambda each: list(each.points[0].accelerations) == [0.0, 0.25])
    assert passed.header.frame_id == "rail"

    states.message = JointState(position=[0.0, 8.0], velocity=[0.0, 1.98])
    graph.next(outputs, lambda each: each.points[0].accelerations[1] < -0.5)
    states.message = JointState(position=[0.0, 8.0])
    graph.report(ERROR, "state is too short", "velocity[1]")


def test_a_holonomic_base_uses_the_usual_fields():
    config = load_config(find_config("holonomic"))
    state, command_in, command_out = layouts(config.values, config.problem.model)
    message = odometry(1.0, 2.0, -3.0, 0.4, 0.6)
    message.twist.twist.linear.y = 0.5
    assert reader(state.fields)(message) == pytest.approx([1.0, 2.0, -3.0, 0.4, 0.5, 0.6])
    assert reader(command_in.fields)(twist(0.1, 0.3, vy=0.2)) == [0.1, 0.2, 0.3]
    assert Writer(command_out).fill([0.1, 0.2, 0.3]) == twist(0.1, 0.3, vy=0.2)
    assert isinstance(template(command_in, writable=False), Twist)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (layout("geometry_msgs/msg/Twsit", "linear.x"), "Did you mean 'Twist'"),
        (layout("no_such_msgs/msg/Twist", "linear.x"), "no_such_msgs is not installed"),
        (layout("geometry_msgs/msg/Twist", "liner.x"), "Did you mean 'linear'"),
        (layout("geometry_msgs/msg/Twist", "linear"), "holds geometry_msgs/Vector3"),
        (layout("geometry_msgs/msg/Twist", "linear.yaw"), "no field 'yaw'"),
        (layout("geometry_msgs/msg/Twist", "linear.x.real"), "no field 'real'"),
        (layout("geometry_msgs/msg/Twist", "linear[0]"), "not a list"),
        (layout("sensor_msgs/msg/Imu", "orientation_covariance[9]"), "past the end"),
        (layout("sensor_msgs/msg/JointState", "name[0]"), "holds string"),
        (layout("sensor_msgs/msg/JointState", "position"), "holds sequence"),
    ],
)
def test_a_wrong_type_or_field_is_refused_at_start(wrong, words):
    with pytest.raises(ConfigError, match=words):
        template(wrong, writable=False)


@pytest.mark.parametrize(
    "lossy",
    [layout("std_msgs/msg/Int32", "data"), layout("sensor_msgs/msg/Imu", "orientation.yaw")],
)
def test_a_command_is_only_written_where_it_stays_what_was_checked(lossy):
    template(lossy, writable=False)
    with pytest.raises(ConfigError, match="state.fields"):
        Writer(lossy)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"command.in_type": "geometry_msgs/msg/Twist"}, "set command.in_fields"),
        ({"state.type": "os.system"}, "state.type must be a message type"),
        ({"state.fields": ["data[0]", "data[1]"]}, "Y, v, psi"),
        ({"command.out_fields": ["data[0]", "data[0]"]}, "a field of its own"),
        ({"command.out_fields": ["data[0]", "__class__"]}, "not a field"),
    ],
)
def test_the_library_refuses_a_layout_that_cannot_work(overrides, words):
    with pytest.raises(ConfigError, match=words):
        load_config(find_config("lane_keeping"), overrides)
