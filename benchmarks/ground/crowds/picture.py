"""One drive from above, with the crowd as it was at the most telling moment."""

from pathlib import Path

import numpy as np

from backup_cbf_ros.sim.figures import GREY, ORANGE, new_figure, save_figure
from backup_cbf_ros.sim.ground.picture import draw_trip
from backup_cbf_ros.sim.ground.shape import Points, Shape
from backup_cbf_ros.sim.ground.trip import Trip
from benchmarks.ground.crowds.drive import METHODS, ROBOTS, Drive, Moment, Outcome
from benchmarks.ground.crowds.scenes import GOAL, SCENES
from benchmarks.ground.crowds.simulator import STEP, Simulator

_TRAIL = 2.0  # s of each person's way before that moment
_VIEW = {"xlim": (-6.2, 6.2), "ylim": (-5.2, 5.2)}  # m


def draw_drive(drive: Drive, path: Path) -> Outcome:
    """Run it, and show its first contact in motion, or else its nearest meeting in motion."""
    moments: list[Moment] = []
    places: list[list[complex]] = []
    outlines: list[list[Points]] = []
    walls: list[Points] = []
    struck: list[bool] = []

    def watch(world: Simulator, moment: Moment) -> None:
        walls[:] = walls or world.outlines(moving=False)
        moments.append(moment)
        places.append(world.places)
        outlines.append(world.outlines(moving=True))
        struck.append(moment.is_moving and bool(world.touched))

    outcome, shape = drive.run(watch), Shape.from_values(drive.config.values)
    trip = Trip.from_rows((*m[:4], not hit) for m, hit in zip(moments, struck, strict=True))
    ways, robot = np.array(places), trip.states[:, :1] + 1j * trip.states[:, 1:2]
    apart = np.where([m.is_moving for m in moments], np.abs(ways - robot).min(axis=1), np.inf)
    shown = struck.index(True) if any(struck) else int(apart.argmin())

    figure, (axis,) = new_figure(size=(9.0, 7.8))
    for wall in walls:
        axis.plot(wall.real, wall.imag, color=GREY, lw=2)
    draw_trip(axis, shape, trip)
    trails = ways[max(shown - round(_TRAIL / STEP), 0) : shown + 1]
    axis.plot(trails.real, trails.imag, color=ORANGE, lw=1)
    for outline in outlines[shown]:
        axis.fill(outline.real, outline.imag, color=ORANGE, alpha=0.7, lw=0, zorder=4)
    body = shape.outline(trip.states[shown])
    axis.fill(body.real, body.imag, fill=False, ec="black", lw=1.5, zorder=4)
    axis.plot(GOAL.real, GOAL.imag, "*", color=GREY, ms=14)
    axis.set(aspect="equal", xlabel="x, m", ylabel="y, m", **_VIEW)
    axis.set_title(
        f"{SCENES[drive.scene].title}; {ROBOTS[drive.robot][0]}; "
        f"{METHODS[drive.method].strip('*')}; seed {drive.seed}\n"
        f"The crowd (orange) and the robot (black) at {trip.times[shown]:.2f} s. "
        "Blue: as asked. Green: changed. Red: contact in motion.",
        loc="left",
        fontsize=10,
    )
    save_figure(figure, path)
    return outcome
