"""A calibration in words and in a picture."""

import textwrap
from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure

from backup_cbf_ros.calibration.response import Channel
from backup_cbf_ros.calibration.result import Calibration
from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sim.figures import BLUE, GREY, ORANGE, RED, literal, new_figure


def summarise(config: Config, result: Calibration, values: Mapping[str, float]) -> Iterator[str]:
    """A table of the keys that are written with these `values`, and then the notes."""
    yield f"{'':<24}{'was':>7}{'measured':>10}{'written':>9}"
    for key, value in values.items():
        _, unit, measured, remark = result.figures.get(key, (0, "", None, "for the longer stop"))
        was = "unset" if config.values[key] is None else f"{config.values[key]:g}"
        best = "" if measured is None else f"{round(measured, 3) + 0.0:.3g}"
        yield f"{key:<24}{was:>7}{best:>10}{value:>9g} {unit:<8}{remark}".rstrip()
    yield ""
    yield from (textwrap.fill(note, 100) for note in result.notes)


def draw(result: Calibration, title: str) -> Figure:
    """For each command, the whole drive and a closer look at one stop."""
    rows = len(result.panels)
    figure, axes = new_figure(
        rows, 2, size=(10.0, 0.8 + 2.3 * rows), sharey="row", gridspec_kw={"width_ratios": [3, 1]}
    )
    zero = result.panels[0].fit.channel.times[0]

    def points(channel: Channel) -> tuple[Array, Array]:
        return (channel.times[1:] + channel.times[:-1]) / 2 - zero, channel.means

    for panel, whole, closer in zip(result.panels, axes[::2], axes[1::2], strict=True):
        fit, grid = panel.fit, panel.fit.channel.grid - zero
        for axis, size in ((whole, 2.5), (closer, 6)):
            axis.step(grid[1:], fit.held, color=GREY, linewidth=0.8, label="command")
            if panel.odometry:
                axis.plot(*points(panel.odometry), "x", color=ORANGE, ms=size, label="odometry")
            axis.plot(*points(fit.channel), ".", color=BLUE, ms=size, label=panel.source)
            axis.plot(grid + fit.figures["delay"], fit.values, color=RED, linewidth=1, label="fit")
        span = panel.closer[0] - zero, panel.closer[1] - zero
        whole.axvspan(*span, color=GREY, alpha=0.12, linewidth=0)
        whole.set(xlim=(0, grid[-1]), ylabel=panel.label)
        closer.set_xlim(*span)
    for axis in axes[-2:]:
        axis.set_xlabel("time (s)")
    axes[0].set_title(literal(title), loc="left")
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=4, frameon=False, markerscale=2)
    axes[1].set_title("the shaded part", loc="left")
    return figure
