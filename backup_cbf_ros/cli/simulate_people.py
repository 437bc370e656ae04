"""The part of `simulate` that --person selects."""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from backup_cbf_ros.analysis.findings import describe
from backup_cbf_ros.cli.named_values import read_values, with_values
from backup_cbf_ros.cli.output import writing
from backup_cbf_ros.config import load_config
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.sim.figures import save_figure
from backup_cbf_ros.sim.ground.encounter import Encounter, run_encounter, simulated
from backup_cbf_ros.sim.ground.encounter_report import (
    draw_encounter,
    gaps_to_people,
    write_encounter,
)

_WALK = ("X", "Y", "VX", "VY")
_MOST_PEOPLE = 100
_FARTHEST, _FASTEST = 1000.0, 30.0  # m and m/s


def simulate_people(args: argparse.Namespace, path: Path, picture: Path) -> int:
    """Exits with 1 if the filtered robot touched a wall, or a person while it moved."""
    if getattr(args, "map", None):
        raise BackupCbfError("--map and --person cannot be combined")
    if len(args.person) > _MOST_PEOPLE:
        raise BackupCbfError(f"--person can be given at most {_MOST_PEOPLE} times")
    walks = [_walk(words) for words in args.person]
    config, notes = simulated(load_config(path, node=args.node))
    problem = config.problem
    initial = problem.model.initial_state
    start = np.zeros(problem.n) if initial is None else np.array(initial, dtype=float)
    if args.start:
        start = with_values(start, read_values("--start", args.start, problem.states))
    given = {0: float(problem.input_max[0])}
    if args.command:
        given = read_values("--command", args.command, problem.inputs)
    command = with_values(np.zeros(problem.m), given)
    run = run_encounter(
        config, start.tolist(), command.tolist(), walks, args.duration, filtered=not args.no_filter
    )

    title = f"{path.name}, {'without' if args.no_filter else 'with'} the filter"
    table = picture.with_suffix(".csv")
    with writing(table, force=args.force) as scratch:
        write_encounter(scratch, run)
    with writing(picture, force=args.force) as scratch:
        save_figure(draw_encounter(run, title), scratch)
    print(f"{title}, for {run.trip.times[-1]:.3g} s")
    print(f"start:    {describe(dict(zip(problem.states, start, strict=True)))}")
    print(f"command:  {describe(dict(zip(problem.inputs, command, strict=True)))}")
    for note in notes:
        print(f"note:     {note}")
    _summarise(run)
    print(f"wrote {picture} and {table}")
    return 0 if run.trip.closest > 0 or args.no_filter else 1


def _walk(words: list[str]) -> list[float]:
    if not words:
        return []
    walk: list[float] = with_values(np.zeros(4), read_values("--person", words, _WALK)).tolist()
    if max(map(abs, walk[:2])) > _FARTHEST or max(map(abs, walk[2:])) > _FASTEST:
        raise BackupCbfError(f"--person takes at most {_FARTHEST:g} m and {_FASTEST:g} m/s")
    return walk


def _summarise(run: Encounter) -> None:
    trip = run.trip
    for person in run.people:
        place, velocity = person.places[0], np.diff(person.places)[0] / np.diff(person.times)[0]
        numbers = np.round([place.real, place.imag, velocity.real, velocity.imag], 3) + 0.0
        print(f"person:   {describe(dict(zip(_WALK, numbers, strict=True)))}")
    if run.tracks:
        counts = Counter(result.mode.value for result in run.results).most_common()
        print("cycles:   " + ", ".join(f"{count} {mode}" for mode, count in counts))
        if run.results and (last := run.results[-1]).mode is Mode.BACKUP:
            print(f"backup:   at the end, {last.reason}")
        if run.config.values["tracking.enabled"]:
            share = np.mean(run.tracks.counts > 0)
            print(f"tracks:   {len(set(run.tracks.names))}, in {share:.0%} of cycles")
        else:
            print("tracks:   none, as tracking.enabled is false: people count as standing still")
    gaps = gaps_to_people(run)
    verdict = "safe" if gaps.min() > 0 else "safe, as the robot was at rest"
    if trip.closest <= 0:
        verdict = f"UNSAFE, the robot ran into something at {trip.times[-1]:.3g} s"
    print(
        f"closest:  {gaps.min():.3f} m to a person at {trip.times[gaps.argmin()]:.3g} s: {verdict}"
    )
