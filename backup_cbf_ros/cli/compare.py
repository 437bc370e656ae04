"""Measure how much room a backup policy gives away, beside Hamilton-Jacobi and other baselines.

With no configuration it reproduces the paper's study. A configuration may have up to four states,
and is compared on its system.ranges. This command needs the [study] extra.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from backup_cbf_ros.cli.output import add_force_argument, check_outputs, writing
from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.config.shipped import find_config, shipped_configs
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.figures import save_figure
from backup_cbf_ros.sim.outputs import write_csv
from backup_cbf_ros.study.limits import choose_cells

_TEXT, _BREACHES = "report.txt", "inclusion.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", nargs="?", help="a parameter file, or a shipped robot's name (default: the paper)"
    )
    parser.add_argument(
        "--grid",
        type=int,
        metavar="CELLS",
        help="cells along each state (default: 51 for three states; 21 is a quick look)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="for the results (default: NAME_study)"
    )
    add_force_argument(parser)


@np.errstate(all="ignore")
def run(args: argparse.Namespace) -> int:
    own = args.config is not None
    path = find_config(args.config) if own else shipped_configs()["lane_keeping"]
    config = load_config(path)  # of the paper's systems, lane keeping takes the most memory
    cells = choose_cells(config.problem, args.grid)

    # These take seconds to import, and --help and the refusals above work without them.
    from backup_cbf_ros.study import paper, single

    folder = args.output or Path(f"{path.stem if own else 'paper'}_study")
    names = [*(single if own else paper).FIGURES, _TEXT, _BREACHES]
    check_outputs(*(folder / name for name in names), force=args.force)
    report = single.compare(SafetyFilter(config), path.stem, cells) if own else paper.compare(cells)

    write = partial(writing, force=args.force)
    for name, figure in report.figures.items():
        with write(folder / name) as scratch:
            save_figure(figure, scratch)
    with write(folder / _TEXT) as scratch:
        scratch.write_text(report.text, encoding="utf-8", errors="replace")
    rows = (
        [*state, depth, breach.claim, breach.reason]
        for breach in report.breaches
        for state, depth in zip(breach.states.tolist(), breach.depths.tolist(), strict=True)
    )
    with write(folder / _BREACHES) as scratch:
        write_csv(scratch, [*report.states, "value", "claim", "reason"], rows)
    print(f"{report.text}\nwrote {', '.join(names)} in {folder}")
    return 0
