"""Topics, watchdogs, and how the node is operated."""

from backup_cbf_ros.parameters.declaration import Kind, Parameter

PARAMETERS = (
    Parameter(
        "state.type",
        Kind.STRING,
        None,
        "Message type of `state`. Unset: nav_msgs/msg/Odometry for a mobile base, "
        "otherwise std_msgs/msg/Float64MultiArray.",
    ),
    Parameter(
        "state.fields",
        Kind.STRING_ARRAY,
        None,
        "The field that holds each state, such as `position[elbow_joint]` or "
        "`pose.orientation.yaw` (a quaternion offers roll, pitch and yaw). Needed for other "
        "message types.",
    ),
    Parameter(
        "state.twist_topic",
        Kind.STRING,
        None,
        "A topic of TwistStamped. With it, `state` is a PoseStamped, and the two stand in for "
        "Odometry.",
    ),
    Parameter(
        "state.timeout",
        Kind.DOUBLE,
        0.5,
        "Seconds after which a state is stale and the backup policy takes over.",
        positive=True,
        maximum=60.0,
        live=True,
    ),
    Parameter(
        "command.in_type",
        Kind.STRING,
        None,
        "Message type of `cmd_in`, such as geometry_msgs/msg/TwistStamped. Unset: Twist or "
        "TwistStamped for a mobile base, as its publishers have it, and otherwise "
        "std_msgs/msg/Float64MultiArray.",
    ),
    Parameter(
        "command.in_fields",
        Kind.STRING_ARRAY,
        None,
        "The field of `cmd_in` that holds each input. Needed for other message types.",
    ),
    Parameter(
        "command.out_type",
        Kind.STRING,
        None,
        "Message type of `cmd_out`. Unset: Twist or TwistStamped for a mobile base, as its "
        "subscribers have it, and otherwise std_msgs/msg/Float64MultiArray.",
    ),
    Parameter(
        "command.out_fields",
        Kind.STRING_ARRAY,
        None,
        "The field of `cmd_out` that takes each input. All other fields keep their defaults.",
    ),
    Parameter(
        "command.out_frame_id",
        Kind.STRING,
        None,
        "The frame_id of a stamped `cmd_out`. Unset: `map` for a multirotor, and otherwise that of "
        "`cmd_in`, or else the base's.",
    ),
    Parameter(
        "command.timeout",
        Kind.DOUBLE,
        0.5,
        "Seconds after which a command is late and the backup policy takes over. Unless it is "
        "set, a base waits 0.8 s for a key that has just gone down to repeat.",
        positive=True,
        maximum=60.0,
        live=True,
    ),
    Parameter(
        "command.immediate",
        Kind.BOOL,
        False,
        "Also run a cycle as soon as a command arrives, to cut the delay. The timer still guards.",
        live=True,
    ),
    Parameter(
        "diagnostics.rate",
        Kind.DOUBLE,
        5.0,
        "Reports on /diagnostics in each second. Each shows the worst cycle since the last.",
        minimum=1.0,
        maximum=50.0,
    ),
    Parameter(
        "guard.start_enabled",
        Kind.BOOL,
        True,
        "False starts the node switched off: it relays commands until `~/enable` is set true.",
    ),
    Parameter(
        "guard.max_off_time",
        Kind.DOUBLE,
        0.0,
        "Seconds after which a node that was switched off guards again. 0 for no limit.",
        minimum=0.0,
        live=True,
    ),
    Parameter(
        "guard.watch_only",
        Kind.BOOL,
        False,
        "The node reports what it would have done, and relays each command unchanged. Nothing "
        "guards the robot.",
        live=True,
    ),
    Parameter(
        "node.managed",
        Kind.BOOL,
        False,
        "The node sends nothing until a lifecycle manager has configured and activated it.",
    ),
    Parameter(
        "node.realtime_priority",
        Kind.INTEGER,
        0,
        "The SCHED_FIFO priority to ask for, for the control thread. 0 asks for none.",
        minimum=0,
        maximum=99,
    ),
)
