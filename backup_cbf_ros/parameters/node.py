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
        "The message field that holds each state, such as `position[elbow_joint]` or "
        "`pose.orientation.yaw` (a quaternion offers roll, pitch and yaw). Needed for a message "
        "type whose fields the node does not know.",
    ),
    Parameter(
        "state.twist_topic",
        Kind.STRING,
        None,
        "A TwistStamped topic with the velocity, for a robot that publishes no Odometry. `state` "
        "is then a PoseStamped.",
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
        "Message type of `cmd_in`, such as geometry_msgs/msg/TwistStamped. Unset: for a mobile "
        "base, Twist or TwistStamped to match the publishers, and otherwise "
        "std_msgs/msg/Float64MultiArray.",
    ),
    Parameter(
        "command.in_fields",
        Kind.STRING_ARRAY,
        None,
        "The field of `cmd_in` that holds each input. Needed for a message type whose fields the "
        "node does not know.",
    ),
    Parameter(
        "command.out_type",
        Kind.STRING,
        None,
        "Message type of `cmd_out`. Unset: for a mobile base, Twist or TwistStamped to match the "
        "subscribers, and otherwise std_msgs/msg/Float64MultiArray.",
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
        "Seconds without a command after which the backup policy takes over. If this is left "
        "unset, a mobile base waits 0.8 s after a keyboard's first command, until the key "
        "repeats.",
        positive=True,
        maximum=60.0,
        live=True,
    ),
    Parameter(
        "command.immediate",
        Kind.BOOL,
        False,
        "Also run a cycle as soon as a command arrives, to cut the latency. The cycles at `rate` "
        "continue.",
        live=True,
    ),
    Parameter(
        "diagnostics.rate",
        Kind.DOUBLE,
        5.0,
        "Reports per second on /diagnostics. Each shows the worst cycle since the previous one.",
        minimum=1.0,
        maximum=50.0,
    ),
    Parameter(
        "guard.start_enabled",
        Kind.BOOL,
        True,
        "With false, the node starts switched off, and relays commands unchanged until `~/enable` "
        "is called with true.",
    ),
    Parameter(
        "guard.max_off_time",
        Kind.DOUBLE,
        0.0,
        "Seconds after which a node that was switched off switches itself on. 0 means never.",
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
        "Run as a lifecycle node, which sends nothing until it is configured and activated.",
    ),
    Parameter(
        "node.realtime_priority",
        Kind.INTEGER,
        0,
        "The SCHED_FIFO priority to request for the control thread. 0 keeps ordinary scheduling.",
        minimum=0,
        maximum=99,
    ),
)
