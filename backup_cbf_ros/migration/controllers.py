"""What Nav2's controllers, behaviours and velocity smoother allow the base to be asked."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from backup_cbf_ros.migration.server import Server
from backup_cbf_ros.migration.stack import Stack


class Limit(NamedTuple):
    """A size in SI units, and their key for it."""

    value: float
    source: str


# By a word in each plugin's name, its keys and the quantity that each one limits.
_PLUGINS = {
    "dwb": {
        "max_vel_x": "speed", "min_vel_x": "reverse", "max_vel_y": "lateral",
        "max_vel_theta": "turn", "acc_lim_x": "acceleration", "decel_lim_x": "braking",
        "acc_lim_theta": "turn_acceleration", "decel_lim_theta": "turn_braking",
    },
    "mppi": {
        "vx_max": "speed", "vx_min": "reverse", "vy_max": "lateral", "wz_max": "turn",
        "ax_max": "acceleration", "ax_min": "braking", "az_max": "turn_acceleration",
    },
    "purepursuit": {
        "desired_linear_vel": "speed", "max_linear_vel": "speed", "min_linear_vel": "reverse",
        "max_angular_vel": "turn", "rotate_to_heading_angular_vel": "turn",
        "max_linear_accel": "acceleration", "max_linear_decel": "braking",
        "max_angular_accel": "turn_acceleration", "max_angular_decel": "turn_braking",
    },
    "teb": {
        "max_vel_x": "speed", "max_vel_x_backwards": "reverse", "max_vel_y": "lateral",
        "max_vel_theta": "turn", "acc_lim_x": "acceleration", "acc_lim_theta": "turn_acceleration",
        "min_turning_radius": "turning_radius", "wheelbase": "wheelbase",
    },
    "graceful": {"v_linear_max": "speed", "v_angular_max": "turn"},
    "shim": {"rotate_to_heading_angular_vel": "turn", "max_angular_accel": "turn_acceleration"},
}  # fmt: skip
# The smoother's list for a quantity, and the axis in it: x, y or yaw.
_SMOOTHER_KEYS = {
    "speed": ("max_velocity", 0), "lateral": ("max_velocity", 1), "turn": ("max_velocity", 2),
    "reverse": ("min_velocity", 0), "acceleration": ("max_accel", 0), "braking": ("max_decel", 0),
    "turn_acceleration": ("max_accel", 2), "turn_braking": ("max_decel", 2),
}  # fmt: skip


@dataclass
class Limits:
    """The smoother's limit on each quantity, everyone else's, and the signs of a kind of base."""

    smoother: dict[str, Limit] = field(default_factory=dict)
    others: dict[str, list[Limit]] = field(default_factory=lambda: defaultdict(list))
    kinds: dict[str, str] = field(default_factory=dict)  # our model, and their key that shows it

    def every(self, quantity: str) -> list[Limit]:
        """All that is set and is not zero."""
        found = [self.smoother.get(quantity), *self.others[quantity]]
        return [limit for limit in found if limit and limit.value]

    def note(self, quantity: str, server: Server, key: str) -> None:
        if key in server:
            value = server.number(key)
            if quantity == "reverse" and "min" in key.rpartition(".")[2]:
                value = min(value, 0.0)  # A positive least speed allows no reversing.
            self.others[quantity].append(Limit(abs(value), server.cite(key)))


def read_limits(stack: Stack) -> Limits:
    """Every limit that the files set."""
    limits = Limits()
    for quantity, (key, axis) in _SMOOTHER_KEYS.items():
        if stack.smoother and (twist := stack.smoother.twist(key)):
            limits.smoother[quantity] = Limit(abs(twist[axis]), stack.smoother.cite(key))
    for name in stack.controller.names("controller_plugins", ["FollowPath"]):
        # A rotation shim's controller has its keys beside the shim's, or else under this one.
        for plugin in (name, f"{name}.primary_controller"):
            _read_controller(stack.controller, plugin, limits)
    behaviors = stack.behaviors
    limits.note("turn", behaviors, "max_rotational_vel")
    limits.note("turn_acceleration", behaviors, "rotational_acc_lim")
    for name in behaviors.names("behavior_plugins"):
        limits.note("acceleration", behaviors, f"{name}.acceleration_limit")
        limits.note("braking", behaviors, f"{name}.deceleration_limit")
    return limits


def _keys_in_use(server: Server, name: str) -> dict[str, str]:
    """Files keep the keys of plugins that were swapped out. An unknown plugin may read any."""
    named = [server.text(f"{name}.{key}").lower() for key in ("plugin", "primary_controller")]
    words = {next((word for word in _PLUGINS if word in each), "") for each in named if each}
    chosen = [word for word in _PLUGINS if word in words or "" in words or not words]
    return {key: quantity for word in chosen for key, quantity in _PLUGINS[word].items()}


def _read_controller(server: Server, name: str, limits: Limits) -> None:
    keys = _keys_in_use(server, name)
    for key, quantity in keys.items():
        limits.note(quantity, server, f"{name}.{key}")
    reverses = any(server.flag(f"{name}.{key}") for key in ("allow_reversing", "allow_backward"))
    if reverses and f"{name}.min_linear_vel" not in server:
        own = server.cite(f"{name}.")
        limits.others["reverse"] += [
            limit for limit in limits.others["speed"] if limit.source.startswith(own)
        ]

    # MPPI sets vy_max and a turning radius whatever the base, so only its motion model counts.
    if "vx_max" in keys and (model := server.text(key := f"{name}.motion_model")):
        words = (server.text(f"{name}.{model}.plugin") or model).lower()
        kind = "holonomic" if "omni" in words else "diff_drive"
        limits.kinds.setdefault("ackermann" if "ackermann" in words else kind, server.cite(key))
        for group in (model, "AckermannConstraints"):
            limits.note("turning_radius", server, f"{name}.{group}.min_turning_r")
    elif "wheelbase" in keys and server.number(key := f"{name}.min_turning_radius", 0.0) > 0:
        limits.kinds.setdefault("ackermann", server.cite(key))
    elif "max_vel_y" in keys and (key := f"{name}.max_vel_y") in server:
        kind = "holonomic" if server.number(key) > 0 else "diff_drive"
        limits.kinds.setdefault(kind, server.cite(key))
