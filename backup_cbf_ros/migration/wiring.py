"""Where the filter sits among Nav2's topics, and how it runs there."""

from backup_cbf_ros.migration.draft import Draft
from backup_cbf_ros.migration.stack import Stack

_LEAST_RATE, _MOST_RATE = 20.0, 100.0  # Hz
_PRIORITY = 49  # the one that Nav2 asks for


def add_wiring(stack: Stack, draft: Draft) -> None:
    """The rate, the launch arguments and the commands' type."""
    rates = [
        (server.number(key), f"Hz, from {server.cite(key)}")
        for server, key in (
            (stack.smoother, "smoothing_frequency"),
            (stack.controller, "controller_frequency"),
        )
        if _LEAST_RATE <= server.number(key, 0.0) <= _MOST_RATE
    ]
    draft.set("rate", *max(rates, default=(_LEAST_RATE, "Hz")))
    if stack.namespace:
        draft.launch["namespace"] = stack.namespace
    _add_state(stack, draft)
    _add_commands(stack, draft)
    last = stack.monitor or stack.smoother or stack.controller
    # Its default depends on the distribution. Unset, our node finds the type by itself.
    if (is_stamped := last.flag("enable_stamped_cmd_vel")) is not None:
        message = "geometry_msgs/msg/Twist" + ("Stamped" if is_stamped else "")
        for side in ("in", "out"):
            draft.set(
                f"command.{side}_type", message, f"from {last.cite('enable_stamped_cmd_vel')}"
            )
    if stack.monitor and stack.monitor.flag("use_realtime_priority"):
        draft.set("node.realtime_priority", _PRIORITY, "from use_realtime_priority")


def _add_state(stack: Stack, draft: Draft) -> None:
    readers = stack.controller, stack.smoother, stack.servers["bt_navigator"]
    topics = {each.cite("odom_topic"): each.topic("odom_topic") for each in readers}
    given = {key: topic for key, topic in topics.items() if topic}
    draft.launch["state"] = state = next(iter(given.values()), "odom")
    if not given:
        draft.unknown.append("No odom_topic is set, so the launch command has Nav2's default.")
    for key, topic in given.items():
        if stack.absolute(topic) != stack.absolute(state):
            draft.to_do.append(f"{key} is {topic}, but the launch command has {state}.")


def _add_commands(stack: Stack, draft: Draft) -> None:
    if monitor := stack.monitor:
        into = monitor.topic("cmd_vel_in_topic", "cmd_vel_smoothed")
        out = monitor.topic("cmd_vel_out_topic", "cmd_vel")
        if stack.absolute(into) == stack.absolute(out):
            raise monitor.error("cmd_vel_out_topic", "must differ from cmd_vel_in_topic")
        advice = (
            "Stop the collision monitor, or set its cmd_vel_out_topic to an unused topic. Remap "
            f"whatever else publishes there, such as a docking server or a teleop, to {into}."
        )
    else:
        into, out = "cmd_vel_raw", "cmd_vel"
        last = (
            "velocity_smoother:cmd_vel_smoothed" if stack.smoother else "controller_server:cmd_vel"
        )
        others = f" and {stack.behaviors.name}:cmd_vel" if stack.behaviors else ""
        advice = f"Remap {last}{others}, and any teleop, to {into}."
    draft.launch |= {"cmd_in": into, "cmd_out": out}
    draft.to_do.append(f"Only the filter may publish on {out}. {advice}")
