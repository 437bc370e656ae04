"""Run a ROS bag or a CARMEN log through a configuration, to see when the filter would act.

Needs no ROS. Prints the share of cycles altered and why, and writes a picture and a CSV.
"""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from backup_cbf_ros.cli.output import add_force_argument, output_path, writing
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.replay.logs import open_log
from backup_cbf_ros.replay.player import replay
from backup_cbf_ros.replay.report import draw, summarise
from backup_cbf_ros.sim.figures import PICTURE_SUFFIXES, save_figure
from backup_cbf_ros.sim.outputs import write_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a parameter file, or a shipped robot's name")
    parser.add_argument(
        "log", type=Path, help="a bag's folder, a .mcap, .db3 or ROS 1 .bag file, or a CARMEN log"
    )
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        metavar="NAME=TOPIC",
        help="the bag's topic for state, cmd_in, scan, map, a named sensor or neighbours.NAME, "
        "where its type does not tell; cmd_in=none uses the driven velocity, and "
        "neighbours.NAME=none leaves that robot out",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help="the picture; the CSV goes beside it (default: LOG_replay.png)",
    )
    add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    path, topics = find_config(args.config), _topics(args.topic)
    name = args.log.absolute().name
    default = f"{name.partition('.')[0]}_replay.png"
    picture = output_path(args.output, default, PICTURE_SUFFIXES, [".csv"], force=args.force)
    table = picture.with_suffix(".csv")
    if args.log.resolve() in (picture.resolve(), table.resolve()):
        raise BackupCbfError(f"the output would replace the log {args.log}: choose another name")

    with (
        open_log(args.log, load_config(path), topics) as log,
        tqdm(
            total=1000,
            bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
            mininterval=0.2 if sys.stderr.isatty() else 10.0,
        ) as bar,
    ):
        trace = replay(log, lambda share: bar.update(int(1000 * share) - bar.n))
        bar.update(1000 - bar.n)

    with writing(table, force=args.force) as scratch:
        write_csv(scratch, trace.header(), trace.rows())
    with writing(picture, force=args.force) as scratch:
        save_figure(draw(trace, f"{name} through {path.name}"), scratch)
    for line in (*log.notes, *summarise(trace)):
        print("".join(c if c.isprintable() else "?" for c in line))  # it quotes the log's text
    print(f"wrote {picture} and {table}")
    return 0


def _topics(words: list[str]) -> dict[str, str]:
    topics: dict[str, str] = {}
    for word in words:
        name, _, topic = word.replace(":=", "=").partition("=")
        if not (name and topic) or name in topics:
            raise BackupCbfError(f"--topic takes NAME=TOPIC, once for each name, not {quote(word)}")
        topics[name] = topic
    return topics
