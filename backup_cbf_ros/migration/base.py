"""The kind of base, its top speeds, and cautious figures for what only a drive can show."""

import math

from backup_cbf_ros.migration.controllers import Limit, Limits, read_limits
from backup_cbf_ros.migration.draft import Draft
from backup_cbf_ros.migration.stack import Stack

KINDS = ("ackermann", "holonomic", "diff_drive")  # Where the files show several, the first wins.

_SPEED, _TURN_RATE, _BACK_UP_SPEED = 0.25, 1.0, 0.15  # m/s, rad/s, m/s
_BRAKING, _TURN_BRAKING = 0.5, 1.5  # m/s^2, rad/s^2: the most that is assumed
_ACCELERATION, _TURN_ACCELERATION = 2.5, 3.2  # likewise the least
_TRUSTED = 0.5  # the share of a configured deceleration that is assumed at most
_LAG, _DELAY = 0.2, 0.15  # s
_STEERING, _STEERING_RATE = 0.4, 0.5  # rad, rad/s


def add_base(stack: Stack, draft: Draft, kind: str | None) -> None:
    """The model and its figures. The draft has its footprint already."""
    limits = read_limits(stack)
    kind = _add_kind(stack, draft, limits, kind)
    _add_speed(draft, limits, "max_speed", "speed", "m/s", _SPEED)
    _add_reverse(draft, limits)
    if kind == "holonomic":
        _add_speed(draft, limits, "max_lateral_speed", "lateral", "m/s", _SPEED)
    _add_rates(draft, limits, "", "m/s^2", _BRAKING, _ACCELERATION)
    if kind == "ackermann":
        _add_steering(stack, draft, limits)
    else:
        _add_speed(draft, limits, "max_turn_rate", "turn", "rad/s", _TURN_RATE)
        _add_rates(draft, limits, "turn_", "rad/s^2", _TURN_BRAKING, _TURN_ACCELERATION)
    draft.guess("robot.lag", _LAG, "s", "how slowly the base follows a command")
    draft.guess("filter.delay", _DELAY, "s", "from odometry until the motors get the command")
    if (band := stack.smoother.twist("deadband_velocity")) and any(band) and kind != "ackermann":
        axes = list(band if kind == "holonomic" else band[::2])
        draft.set("robot.deadband", axes, f"from {stack.smoother.cite('deadband_velocity')}")
    draft.set("robot.keep_curvature", True, "only slow down and never steer, for a path follower")


def _add_kind(stack: Stack, draft: Draft, limits: Limits, asked: str | None) -> str:
    kinds, amcl = dict(limits.kinds), stack.servers["amcl"]
    if not kinds and "omni" in amcl.text("robot_model_type").lower():
        kinds["holonomic"] = amcl.cite("robot_model_type")
    lateral = limits.smoother.get("lateral")
    if not kinds and lateral and lateral.value:
        kinds["holonomic"] = lateral.source
    if kind := asked or next((kind for kind in KINDS if kind in kinds), None):
        draft.set("system.model", kind, "as asked" if asked else f"from {kinds[kind]}")
        return kind
    draft.set("system.model", "diff_drive", "nothing shows sideways motion or steering")
    if radii := _planned_radii(stack):
        draft.to_do.append(
            f"{radii[0].source} is set. If the robot steers like a car, run "
            "`backup-cbf init ackermann --from ...` instead."
        )
    return "diff_drive"


def _add_speed(
    draft: Draft, limits: Limits, key: str, quantity: str, unit: str, guess: float
) -> None:
    """The smoother's, as it clips the others. With none, the fastest that anyone may ask."""
    others = sorted(limits.others[quantity], reverse=True)
    smoother = limits.smoother.get(quantity)
    is_usable = smoother and (smoother.value or quantity == "reverse")
    if smoother and not is_usable:
        draft.to_do.append(f"{smoother.source} allows 0 for robot.{key}, which was not taken.")
    won = smoother if is_usable else max(limits.every(quantity), default=None)
    if won is None:
        draft.guess(f"robot.{key}", guess, unit, "no limit is set, and faster commands are clipped")
        return
    comment = f"{unit}, from {won.source}"
    if lost := next((each for each in others if each.value != won.value), None):
        comment += f", over {lost.value:g} in {lost.source}"
    draft.set(f"robot.{key}", won.value, comment)


def _add_reverse(draft: Draft, limits: Limits) -> None:
    if "reverse" in limits.smoother or limits.every("reverse"):
        _add_speed(draft, limits, "max_reverse_speed", "reverse", "m/s", _BACK_UP_SPEED)
    else:
        speed = min(_BACK_UP_SPEED, draft.values["robot.max_speed"])
        reason = "no controller reverses, and the behaviour tree holds the speed of backing up"
        draft.guess("robot.max_reverse_speed", speed, "m/s", reason)


def _add_rates(
    draft: Draft, limits: Limits, axis: str, unit: str, braking: float, acceleration: float
) -> None:
    """Their limits shape commands before the filter, and say little of what the base can do."""
    reason = "no deceleration is set"
    # TEB, RPP and MPPI's yaw have one limit for speeding up and for slowing down.
    if found := limits.every(f"{axis}braking") or limits.every(f"{axis}acceleration"):
        least = min(found)
        braking = min(braking, _TRUSTED * least.value)
        reason = f"{least.value:g} in {least.source} is a limit, not a measured ability"
    draft.guess(f"robot.{axis}braking", braking, unit, reason)
    reason = "no acceleration is set, and too high is safe"
    if found := limits.every(f"{axis}acceleration"):
        most = max(found)
        acceleration = max(acceleration, most.value)
        reason = f"the base may exceed the {most.value:g} in {most.source}"
    draft.guess(f"robot.{axis}acceleration", acceleration, unit, reason)


def _add_steering(stack: Stack, draft: Draft, limits: Limits) -> None:
    if found := limits.every("wheelbase"):
        wheelbase = found[0].value
        draft.set("robot.wheelbase", wheelbase, f"m, from {found[0].source}")
    else:
        xs = draft.values.get("robot.footprint", [])[::2]
        length = max(xs) - min(xs) if xs else 2 * draft.values["robot.radius"]
        wheelbase = round(0.6 * length, 3)
        draft.guess("robot.wheelbase", wheelbase, "m", "0.6 of the length, so measure it")
    steering, reason = _STEERING, "no turning radius is set"
    if radii := limits.every("turning_radius") or _planned_radii(stack):
        least = min(radii)
        steering = round(min(math.atan2(wheelbase, least.value), 1.3), 4)
        reason = f"it gives the radius of {least.value:g} m in {least.source}"
    draft.guess("robot.max_steering", steering, "rad", reason)
    draft.guess("robot.steering_rate", _STEERING_RATE, "rad/s", "Nav2 has no such setting")
    draft.to_do.append("The car's base frame must be in the middle of its rear axle.")


def _planned_radii(stack: Stack) -> list[Limit]:
    planner = stack.servers["planner_server"]
    keys = [f"{name}.minimum_turning_radius" for name in planner.names("planner_plugins")]
    return [Limit(planner.number(key), planner.cite(key)) for key in keys if planner.number(key)]
