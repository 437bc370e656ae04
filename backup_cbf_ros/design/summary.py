"""What a design does, and what it will hold the robot to."""

from collections.abc import Iterator

import numpy as np

from backup_cbf_ros.analysis.anchor import extents
from backup_cbf_ros.analysis.cautions import cautions
from backup_cbf_ros.analysis.findings import describe
from backup_cbf_ros.design.recipe import Design


def summary(design: Design) -> Iterator[str]:
    """Lines for the user."""
    safety, steady = design.safety, design.steady
    model, steered = safety.problem.model, steady.freedom.steered
    states, centre = np.array(model.states), steady.state[steered]
    yield f"it will:    {design.aim}"
    if steered.any():
        yield f"settles at: {describe(dict(zip(states[steered], centre, strict=True)))}"
    yield f"command:    {describe(dict(zip(model.inputs, steady.command, strict=True)))}"
    yield f"left free:  {', '.join(states[~steered]) or 'nothing'}"
    if steady.turn_rate:
        radius = np.linalg.norm(steady.to_centre, axis=0).max()
        yield f"circles:    at {steady.turn_rate:g} rad/s, with a radius of {radius:.3g}"
    yield f"horizon:    {model.horizon:g} s, in {model.steps} steps"
    if steered.any() and safety.barrier(steady.state[None])[0] >= 0:
        axes = np.flatnonzero(steered).tolist()
        below, above = extents(lambda x: safety.barrier(x) >= 0, steady.state, axes)
        spans = zip(states[steered], centre - below, centre + above, strict=True)
        yield "saves from: " + ", ".join(
            f"{name} {low:.3g} to {high:.3g}" for name, low, high in spans
        )
    start = model.initial_state
    if start is not None and not safety.barrier(np.array([start]))[0] >= 0:
        yield "WARNING: from system.initial_state, this backup is unsafe or settles too late."
    yield from (f"WARNING: {caution}." for caution in cautions(safety))
