"""Start the safety filter between a source of commands and a robot."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from backup_cbf_ros.cli.main import BAD_INPUT
from backup_cbf_ros.config.shipped import find_config

TOPICS = {
    "state": "The robot's state, such as its odometry.",
    "cmd_in": "The commands to filter.",
    "cmd_out": "The safe commands. Nothing else may publish here.",
    "scan": "The lidar, if the configuration has one.",
}
# Launch argument: the parameter that it overrides unless it is empty, and that one's type.
OVERRIDES = {
    "use_sim_time": ("use_sim_time", bool),
    "in_type": ("command.in_type", str),
    "out_type": ("command.out_type", str),
    "keep_curvature": ("robot.keep_curvature", bool),
}


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("config", description="A shipped robot's name, or a YAML file."),
        *(
            DeclareLaunchArgument(topic, default_value=topic, description=description)
            for topic, description in TOPICS.items()
        ),
        DeclareLaunchArgument("namespace", default_value="", description="The robot's namespace."),
        *(
            DeclareLaunchArgument(name, default_value="", description=f"Overrides {parameter}.")
            for name, (parameter, _) in OVERRIDES.items()
        ),
    ]
    # The group keeps these defaults from leaking into whatever the caller includes next.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=start_filter)])])


def start_filter(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    # The node reads the file itself, because ROS's parser refuses many ordinary files.
    file = find_config(given["config"]).absolute()
    parameters = {"config": ParameterValue(str(file), value_type=str)}
    for name, (parameter, kind) in OVERRIDES.items():
        if given[name]:
            parameters[parameter] = ParameterValue(LaunchConfiguration(name), value_type=kind)
    node = Node(
        package="backup_cbf_ros",
        executable="safety_filter",
        name="safety_filter",
        namespace=given["namespace"] or None,
        parameters=[parameters],
        remappings=[(topic, given[topic]) for topic in TOPICS if given[topic] != topic],
        output="screen",
        respawn=True,
        respawn_delay=0.1,  # s: lets give_up_on_bad_input act first
        on_exit=give_up_on_bad_input,
    )
    return [node]


def give_up_on_bad_input(event: ProcessExited, context: LaunchContext) -> None:
    if event.returncode == BAD_INPUT:
        raise RuntimeError("the safety filter refused to start; its reason is printed above")
