"""The filter as a launch action.

`ros2 launch` runs the system's Python even in a virtual environment, so this module and the launch
files import nothing that needs more than ROS itself.
"""

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from backup_cbf_ros.ros.main import BAD_INPUT

_TOPICS = {
    "state": "The robot's state, such as its odometry.",
    "cmd_in": "The commands to filter.",
    "cmd_out": "The safe commands. Nothing else may publish here.",
    "scan": "The lidar, if the configuration has one.",
}
# Launch argument: the parameter that it overrides unless it is empty, and that one's type.
_OVERRIDES = {
    "use_sim_time": ("use_sim_time", bool),
    "in_type": ("command.in_type", str),
    "out_type": ("command.out_type", str),
    "keep_curvature": ("robot.keep_curvature", bool),
    "watch_only": ("guard.watch_only", bool),
    "managed": ("node.managed", bool),
}
_ARGUMENTS = {
    "config": "A shipped robot's name, or a YAML file.",
    **_TOPICS,
    "namespace": "The robot's namespace.",
    **{name: f"Overrides {parameter}." for name, (parameter, _) in _OVERRIDES.items()},
}


def include_filter(**defaults: str) -> GroupAction:
    """The filter and its launch arguments, with other defaults for some of them."""
    topics = {topic: defaults.get(topic, topic) for topic in _TOPICS}
    values = {**dict.fromkeys(["namespace", *_OVERRIDES], ""), **topics, **defaults}
    arguments = [
        DeclareLaunchArgument(name, default_value=values.get(name), description=description)
        for name, description in _ARGUMENTS.items()
    ]
    # The group keeps these defaults from leaking into whatever the caller includes next.
    return GroupAction([*arguments, OpaqueFunction(function=_start_filter, args=[topics])])


def robot_namespace(context: LaunchContext) -> str | None:
    """The `namespace` argument, unless a parent launch file has pushed it already.

    An included file sees its parent's arguments, and cannot tell them from its own.
    """
    namespace: str = context.launch_configurations.get("namespace", "")
    pushed = context.launch_configurations.get("ros_namespace", "")
    if not namespace or f"/{namespace.rstrip('/')}/" in f"{pushed}/":
        return None
    return namespace


def _start_filter(context: LaunchContext, default_topics: dict[str, str]) -> list[Node]:
    given = context.launch_configurations
    # The node finds and reads the file itself, because ROS's parser refuses many ordinary files.
    parameters = {"config": ParameterValue(given["config"], value_type=str)}
    for name, (parameter, kind) in _OVERRIDES.items():
        if given[name]:
            parameters[parameter] = ParameterValue(LaunchConfiguration(name), value_type=kind)
    topics = {topic: given[topic] or default for topic, default in default_topics.items()}
    node = Node(
        package="backup_cbf_ros",
        executable="safety_filter",
        name="safety_filter",
        namespace=robot_namespace(context),
        parameters=[parameters],
        remappings=[(topic, name) for topic, name in topics.items() if name != topic],
        output="screen",
        respawn=True,
        respawn_delay=0.1,  # s: lets _give_up_on_bad_input act first
        on_exit=_give_up_on_bad_input,
    )
    return [node]


def _give_up_on_bad_input(event: ProcessExited, context: LaunchContext) -> None:
    if event.returncode == BAD_INPUT:
        raise RuntimeError("the safety filter refused to start; its reason is printed above")
