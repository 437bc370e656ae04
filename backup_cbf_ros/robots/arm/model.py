"""An arm as a `Model`: its state is the joints' positions, and then the last command."""

import math
from dataclasses import replace

import numpy as np

from backup_cbf_ros.core.model import DIRECT, Backup, Constants, Model, Symbols
from backup_cbf_ros.parameters.declaration import Values, members, section
from backup_cbf_ros.parameters.filter import MAX_HORIZON_PERIODS
from backup_cbf_ros.parameters.spelling import quote, refusal
from backup_cbf_ros.robots.arm import braking
from backup_cbf_ros.robots.arm.arm import Arm, load_arm
from backup_cbf_ros.robots.arm.constraint import Workspace
from backup_cbf_ros.robots.arm.messages import interfaces
from backup_cbf_ros.robots.arm.scene import read_scene

_MOST_MARGIN = 0.1  # of a joint's travel
_HOME = 0.02  # m and rad of room that a first pose should have


def build(values: Values) -> Model:
    """The arm that `values` describe."""
    for group in ("system.disturbance", "system.state_error"):
        for name in section(values, group):
            raise refusal(f"{group}.{name}", "does not apply to an arm: raise arm.margin instead")
    arm = load_arm(values)
    model, m = _model(values, arm), len(arm.joints)
    if values["system.initial_state"] is not None:
        return model
    rooms = model.constraints[0].values(arm.homes, model.constants)
    home = arm.homes[np.minimum(rooms, _HOME).argmax()]
    return replace(model, initial_state=[*home.tolist(), *[0.0] * m])


def rebuild(values: Values, running: Model) -> Model:
    """The same with other live `values`. No file is read, as that would hold up the cycles."""
    return _model(values, Workspace.of(running).arm)


def _model(values: Values, arm: Arm) -> Model:
    (lower, upper, speed, acceleration, scale), period = arm.limits, 1 / values["rate"]
    margins = np.minimum(values["arm.joint_margin"] * scale, _MOST_MARGIN * (upper - lower))
    tools = members(values, "arm.tools")
    absent = frozenset(name for name in tools if not values[f"arm.tools.{name}.attached"])
    ends = lower + margins, upper - margins
    space = Workspace(
        arm,
        read_scene(values),
        absent,
        values["arm.margin"],
        *ends,
        interfaces(values),
        values["filter.compile"],
    )

    states = [*arm.joints, *(f"{joint}_sent" for joint in arm.joints)]
    lows = np.concatenate([np.nan_to_num(lower, neginf=-np.pi), -speed]).tolist()
    highs = np.concatenate([np.nan_to_num(upper, posinf=np.pi), speed]).tolist()
    longest = float((speed / acceleration).max()) / braking.BRAKING
    if longest / period > MAX_HORIZON_PERIODS - 2:
        i = int((speed / acceleration).argmax())
        raise refusal(
            "arm.max_speed",
            f"must give {quote(arm.joints[i])} its real limit: from {speed[i]:g}, at an "
            f"acceleration of {acceleration[i]:g}, it would take {longest:.0f} s to stop",
        )
    constants = {f"acceleration_{i}": limit for i, limit in enumerate(acceleration.tolist())}
    return Model(
        states=states,
        inputs=[f"{joint}_velocity" for joint in arm.joints],
        dynamics=_dynamics,
        input_min=(-speed).tolist(),
        input_max=speed.tolist(),
        safe_set=lambda x, c: {},
        backups={"stop": Backup(braking.policy, braking.at_rest, flow=braking.flow)},
        horizon=period * (math.ceil(longest / period) + 1),
        steps=1,
        constants={**constants, "period": period},
        ranges=dict(zip(states, zip(lows, highs, strict=True), strict=True)),
        servo=replace(DIRECT, worst_step=braking.hold, is_exact=False),
        constraints=[space],
        is_delayed=not space.sides.sends_positions,
    )


def _dynamics(x: Symbols, u: Symbols, c: Constants) -> Symbols:
    """The last command takes a period to become this one. `braking.hold` is the exact step."""
    return [*u, *((new - last) / c["period"] for new, last in zip(u, x[len(u) :], strict=True))]
