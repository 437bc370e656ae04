"""Draw a slice of the safe set, the filter's set and the terminal set.

The axes span system.ranges, or else a box that is found. A ground robot is in its geofence and its
map, or with neither in a round room.
"""

import argparse
from pathlib import Path

import numpy as np

from backup_cbf_ros.analysis.anchor import first_guess
from backup_cbf_ros.analysis.region import required_region
from backup_cbf_ros.cli.config_argument import add_config_arguments
from backup_cbf_ros.cli.map_argument import add_map_argument, load_filter
from backup_cbf_ros.cli.named_values import index_of, read_values, with_values
from backup_cbf_ros.cli.output import add_force_argument, output_path, writing
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.sim.figures import PICTURE_SUFFIXES, save_figure
from backup_cbf_ros.sim.set_slice import Slice, draw_slice, telling_axes
from backup_cbf_ros.sim.site import Site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    add_map_argument(parser)
    parser.add_argument(
        "--axes", nargs=2, metavar="STATE", help="the two states to vary (default: a telling pair)"
    )
    parser.add_argument(
        "--at",
        nargs="+",
        metavar="NAME=VALUE",
        help="where to hold other states (default: where simulations start)",
    )
    parser.add_argument("-o", "--output", type=Path, help="the picture (default: NAME_sets.png)")
    add_force_argument(parser)


@np.errstate(all="ignore")
def run(args: argparse.Namespace) -> int:
    path = find_config(args.config)
    picture = output_path(args.output, f"{path.stem}_sets.png", PICTURE_SUFFIXES, force=args.force)

    safety = load_filter(path, args)
    names = safety.config.measured
    held = read_values("--at", args.at, names) if args.at else {}
    free = [i for i in range(len(names)) if i not in held]
    axes = [index_of("--axes", name, names) for name in args.axes or []]
    if not free or len(set(axes) & set(free)) != len(axes):
        raise BackupCbfError("the axes must be different states, which --at does not hold")

    site = Site(safety)
    world = site.survey(with_values(first_guess(site.world), held))
    region = required_region(world, safety.settings)
    through = with_values(region.start, held)
    axes = axes or telling_axes(
        region, lambda x: safety.barrier(x[:, : len(names)]) >= 0, through, free
    )
    figure = draw_slice(safety, Slice(region, axes, through), path.name)
    with writing(picture, force=args.force) as scratch:
        save_figure(figure, scratch)
    for note in site.notes:
        print(f"note: {note}")
    print(f"wrote {picture}, a slice in {' and '.join(names[axis] for axis in axes)}")
    return 0
