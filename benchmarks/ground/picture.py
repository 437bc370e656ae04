"""Each drive from above, beside the commands asked for and sent."""

from collections.abc import Sequence
from pathlib import Path

from backup_cbf_ros.config import Config
from backup_cbf_ros.sim.figures import BLUE, GREEN, GREY, new_figure, save_figure
from backup_cbf_ros.sim.ground.picture import draw_trip, draw_world
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World

MOST_DRIVES = 40
_SURROUND = 1.0  # m shown around the track


def save_drives(path: Path, drives: Sequence[tuple[str, Config, World, Trip]]) -> None:
    """One row for each (title, configuration, world, trip)."""
    figure, axes = new_figure(len(drives), 3, size=(13.0, 2.6 * len(drives)))
    for row, (title, config, world, trip) in enumerate(drives):
        above, speed, turn = axes[3 * row : 3 * row + 3]
        draw_world(above, world)
        draw_trip(above, Shape.from_values(config.values), trip)
        low, high = trip.states.min(axis=0) - _SURROUND, trip.states.max(axis=0) + _SURROUND
        above.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        above.set_title(title, loc="left", fontsize=9)
        for axis, column, label in ((speed, 0, "speed"), (turn, -1, "turn")):
            axis.plot(trip.times, trip.states[:, 3:][:, column], color=GREY, lw=1, label="true")
            axis.plot(trip.times, trip.wanted[:, column], color=BLUE, label="asked")
            axis.plot(trip.times, trip.commands[:, column], color=GREEN, lw=1, label="sent")
            axis.set_ylabel(label)
    axes[1].legend(frameon=False)
    save_figure(figure, path)
