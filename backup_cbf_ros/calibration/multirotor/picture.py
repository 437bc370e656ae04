"""A multirotor's calibration as a picture."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from backup_cbf_ros.calibration.multirotor.figures import Evidence, FlightCalibration
from backup_cbf_ros.calibration.multirotor.flight import STEP
from backup_cbf_ros.calibration.multirotor.response import BEGIN
from backup_cbf_ros.sim.figures import BLUE, GREEN, GREY, RED, literal, new_figure


def draw(result: FlightCalibration, title: str) -> Figure:
    """For each axis, the whole flight and a closer look at the stop that sets the lag."""
    figure, axes = new_figure(2, 2, size=(11.0, 6.0), gridspec_kw={"width_ratios": [2, 1]})
    for evidence, whole, closer in zip(result.evidence, axes[::2], axes[1::2], strict=True):
        _draw_flight(whole, evidence)
        _draw_stop(closer, evidence)
    for axis in axes[-2:]:
        axis.set_xlabel("time (s)")
    axes[0].set_title(f"{literal(title)}: the shaded stops count", loc="left")
    axes[1].set_title("the stop that sets the lag", loc="left")
    axes[1].legend(loc="upper right", frameon=False, markerscale=2)
    return figure


def _draw_flight(axis: Any, evidence: Evidence) -> None:
    parts = [each[:, evidence.axis.columns] for each in evidence.flight]
    commands, speeds = (p[:, 0] if p.shape[1] == 1 else np.hypot(*p.T) for p in parts)
    times = STEP * np.arange(len(speeds))
    axis.plot(times, speeds, ".", color=BLUE, ms=1.5)
    axis.plot(times, commands, color=GREY, linewidth=0.8)
    for stop in evidence.stops:
        span = STEP * (stop.first + BEGIN), STEP * (stop.first + len(stop.speeds))
        axis.axvspan(*span, color=GREEN, alpha=0.15, linewidth=0)
    axis.set(xlim=(0, times[-1]), ylabel=f"{evidence.axis.label} speed (m/s)")


def _draw_stop(axis: Any, evidence: Evidence) -> None:
    stop = evidence.longest
    times = STEP * (stop.first + np.arange(BEGIN, len(stop.speeds)))
    axis.plot(times, stop.commands[BEGIN:], color=GREY, linewidth=0.8, label="command")
    axis.plot(times, stop.speeds[BEGIN:], ".", color=BLUE, ms=3, label="measured")
    axis.plot(times, evidence.fitted.speeds(stop), color=RED, linewidth=1, label="fit")
    axis.plot(times, evidence.written.speeds(stop), "k--", linewidth=1, label="written lag")
    axis.set_ylabel("speed along the stop (m/s)")
