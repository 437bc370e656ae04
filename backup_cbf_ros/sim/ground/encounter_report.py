"""A drive among people as a picture and as a table."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sim.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, literal, new_figure
from backup_cbf_ros.sim.ground.encounter import Encounter
from backup_cbf_ros.sim.ground.people import gaps_to
from backup_cbf_ros.sim.ground.picture import (
    draw_people,
    draw_trip,
    draw_world,
    legend_keys,
)
from backup_cbf_ros.sim.ground.shape import Shape, points
from backup_cbf_ros.sim.outputs import write_csv

_WIDTH = 10.0  # inches
_BORDER = 1.0  # m shown around all who move


def gaps_to_people(run: Encounter) -> Array:
    """Metres from the robot's outline to the nearest person, at the end of each cycle."""
    shape = Shape.from_values(run.config.values)
    return gaps_to(run.people, shape, run.trip.times, run.trip.states)


def write_encounter(path: Path, run: Encounter) -> None:
    """One row for each control period, with the state and the people at its end."""
    problem, trip = run.config.problem, run.trip
    header = ["time", *problem.states]
    header += [f"{name}_{side}" for side in ("legacy", "sent") for name in problem.inputs]
    header += ["clearance", "person_gap"]
    columns = [trip.times, trip.states, trip.wanted, trip.commands, trip.clearances]
    columns.append(gaps_to_people(run))
    for number, person in enumerate(run.people, start=1):
        header += [f"person{number}_x", f"person{number}_y"]
        columns += [person.at(trip.times).real, person.at(trip.times).imag]
    rows = np.column_stack(columns).round(6).tolist()
    if run.tracks:
        header += ["h", "h_path", "mode", "active", *run.tracks.header()]
        for row, result, cells in zip(rows, run.results, run.tracks.rows(), strict=False):
            row += [result.h, result.h_path, result.mode.value, " ".join(result.active), *cells]
    write_csv(path, header, rows)


def draw_encounter(run: Encounter, title: str) -> Figure:
    """The drive from above, over its speed and its gap to the people against time."""
    trip = run.trip
    places = np.concatenate([points(trip.states[:, :2]), *(p.at(trip.times) for p in run.people)])
    (left, right), (low, high) = (
        (v.min() - _BORDER, v.max() + _BORDER) for v in (places.real, places.imag)
    )
    tall = float(np.clip(_WIDTH * (high - low) / (right - left), 2.0, 6.5))
    heights = {"height_ratios": [tall, 1.2, 1.2]}
    figure, (above, speed, gap) = new_figure(3, size=(_WIDTH, tall + 3.8), gridspec_kw=heights)
    figure.suptitle(literal(title))
    draw_world(above, run.world)
    draw_trip(above, Shape.from_values(run.config.values), trip)
    draw_people(above, run.people, trip)
    keys = legend_keys(run.people)
    if run.tracks:
        run.tracks.draw(above, PURPLE, size=4, layer=4)
        keys.append(Line2D([], [], color=PURPLE, ls="", marker=".", label="track"))
    above.set(xlabel="x (m)", ylabel="y (m)", xlim=(left, right), ylim=(low, high))
    above.legend(handles=keys, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)

    speed.plot(trip.times, trip.wanted[:, 0], "--", color=GREY, label="asked")
    speed.plot(trip.times, trip.states[:, 3], color=BLUE, label="driven")
    _shade(speed, trip.times, trip.altered, GREEN, "changed by the filter")
    speed.set_ylabel("speed (m/s)")
    gap.plot(trip.times, gaps_to_people(run), color=ORANGE, label="to the nearest person")
    gap.axhline(0.0, color=GREY, linewidth=0.8)
    if run.tracks:
        _shade(gap, trip.times, run.tracks.counts[: len(trip.times)] > 0, PURPLE, "has a track")
    gap.set(xlabel="time (s)", ylabel="gap (m)")
    for axis in (speed, gap):
        axis.set_xlim(0, trip.times[-1])
        axis.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def _shade(axis: Any, times: Array, where: Any, colour: str, label: str) -> None:
    style = {"color": colour, "alpha": 0.18, "linewidth": 0, "label": label}
    axis.fill_between(times, 0, 1, where=where, transform=axis.get_xaxis_transform(), **style)
