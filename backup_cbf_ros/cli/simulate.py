"""Run a configuration in closed loop with no ROS, to a picture and a CSV.

The plant is the configuration's own model, with its delay and the worst constant disturbance.
A ground robot is drawn from above, in its geofence and its map, or with neither in a round room.
With --person, it drives among walking people, whom it sees with a simulated lidar.
Exits with 1 if the filtered run was ever unsafe.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from backup_cbf_ros.analysis.findings import describe, under
from backup_cbf_ros.analysis.region import required_region
from backup_cbf_ros.cli.config_argument import add_config_arguments
from backup_cbf_ros.cli.map_argument import add_map_argument, load_filter
from backup_cbf_ros.cli.named_values import allow_negative_values, read_values, with_values
from backup_cbf_ros.cli.output import add_force_argument, output_path, writing
from backup_cbf_ros.cli.simulate_people import simulate_people
from backup_cbf_ros.codegen.progress import working
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.sim.closed_loop import MOST_CYCLES, PROMISE, Run, run_closed_loop
from backup_cbf_ros.sim.figures import PICTURE_SUFFIXES, save_figure
from backup_cbf_ros.sim.hostile import attack_on
from backup_cbf_ros.sim.offline import limit_speed, offline
from backup_cbf_ros.sim.plan import plan_of
from backup_cbf_ros.sim.run_report import draw_run, write_run
from backup_cbf_ros.sim.site import Site
from backup_cbf_ros.sim.strips import causes_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    add_map_argument(parser)
    allow_negative_values(parser)
    parser.add_argument(
        "--start",
        nargs="+",
        metavar="VALUE",
        help="every state in order, or NAME=VALUE for some (default: system.initial_state, or a "
        "state in the terminal set)",
    )
    parser.add_argument(
        "--command",
        nargs="+",
        metavar="VALUE",
        help="what the driver asks for: every input in order, or NAME=VALUE with 0 for the rest "
        "(default: full speed ahead for a base or a multirotor, or else the full command "
        "that turns unsafe first)",
    )
    parser.add_argument(
        "--person",
        nargs="*",
        action="append",
        metavar="VALUE",
        help="add a person who starts at X Y and walks at VX VY, in m and m/s; with no values, one "
        "who is timed to cross the robot's way. The command is then full speed ahead by default",
    )
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="default: long enough")
    parser.add_argument("--no-filter", action="store_true", help="send the command as it is")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help="the picture; the CSV goes beside it (default: NAME_run.png, NAME_unfiltered.png)",
    )
    add_force_argument(parser)


@np.errstate(all="ignore")
def run(args: argparse.Namespace) -> int:
    path = find_config(args.config)
    name = f"{path.stem}_{'unfiltered' if args.no_filter else 'run'}.png"
    picture = output_path(args.output, name, PICTURE_SUFFIXES, [".csv"], force=args.force)
    if getattr(args, "person", None):  # callers of `run` may fill in the arguments themselves
        return simulate_people(args, path, picture)
    table = picture.with_suffix(".csv")

    safety = load_filter(path, args)
    config, notes = offline(safety.config, with_map=True)
    limit_speed(safety, config)
    site = Site(safety)
    world, names, command = site.world, config.measured, None
    start = _start(world, safety.settings, args.start, names)
    site.check_start(start)
    if args.command:
        given = read_values("--command", args.command, world.inputs)
        command = with_values(np.zeros(world.m), given)
    with working("planning the run"):
        attack = attack_on(site, safety.settings, start, command)
    duration = args.duration
    if duration is None:
        duration = min(attack.duration, (MOST_CYCLES - 1) * safety.settings.period)
    result = run_closed_loop(
        safety,
        start,
        attack.command,
        duration,
        filtered=not args.no_filter,
        push=attack.push,
        world=world,
        measured=len(names),
        sense=site.look_around,
    )

    title = f"{path.name}, {'without' if args.no_filter else 'with'} the filter"
    with writing(table, force=args.force) as scratch:
        write_run(scratch, result, world, len(names))
    with writing(picture, force=args.force) as scratch:
        plan = plan_of(site, config)
        figure = draw_run(result, world, title, len(names), robot=config.robot, plan=plan)
        save_figure(figure, scratch)
    print(f"{title}, for {duration:g} s")
    print(f"start:    {describe(dict(zip(names, start, strict=False)))}")
    print(
        f"command:  {describe(dict(zip(world.inputs, attack.command, strict=True)))}"
        + under(dict(zip(world.states, attack.push, strict=True)))
    )
    for note in [*notes, *site.notes]:
        print(f"note:     {note}")
    safe = _summarise(result)
    print(f"wrote {picture} and {table}")
    return 0 if safe or args.no_filter else 1


def _start(
    problem: Problem, settings: Settings, words: list[str] | None, names: Sequence[str]
) -> Array:
    given = read_values("--start", words, names) if words else {}
    if len(given) == problem.n:
        return with_values(np.zeros(problem.n), given)
    if problem.model.initial_state is not None:
        return with_values(np.array(problem.model.initial_state, dtype=float), given)
    return with_values(required_region(problem, settings).start, given)


def _summarise(result: Run) -> bool:
    closest = int(result.margins.argmin())
    safe = bool(result.margins[closest] >= -PROMISE)
    if result.modes:
        counts = Counter(result.modes).most_common()
        print("cycles:   " + ", ".join(f"{count} {mode}" for mode, count in counts))
    if causes := Counter(name for names in causes_of(result) for name in names).most_common(6):
        print("active:   " + ", ".join(f"{name} in {count}" for name, count in causes))
    print(
        f"closest:  {result.margins[closest]:.4g} at {result.times[closest]:.4g} s: "
        + ("safe" if safe else "UNSAFE")
    )
    if result.h[0] < 0:
        print(f"The start has no safe backup (h = {result.h[0]:.3g}), so nothing is guaranteed.")
    return safe
