"""Drive a simulated robot recklessly, with and without the filter's node."""

import argparse
import importlib.util
import sys
from pathlib import Path

from backup_cbf_ros.cli.output import add_force_argument, output_path, writing
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.ros.demo.processes import DemoError, run_drive
from backup_cbf_ros.sim.figures import PICTURE_SUFFIXES, save_figure
from backup_cbf_ros.sim.ground import scene
from backup_cbf_ros.sim.ground.animation import save_animation
from backup_cbf_ros.sim.ground.picture import draw_trips
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.trip import Trip

_ANIMATION = ".gif"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's flags."""
    parser.add_argument(
        "--teleop", action="store_true", help="drive it yourself, from the keyboard"
    )
    parser.add_argument(
        "--person", action="store_true", help="a person who is not looking crosses the robot's way"
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="the picture; a .gif is animated (default: demo.png)"
    )
    add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Exits with 1 if the filtered robot touched anything or did not arrive, or a drive broke."""
    if importlib.util.find_spec("rclpy") is None:
        raise BackupCbfError(
            'the demo needs ROS 2: source it, or run pip install ".[ros]" in the checkout'
        )
    if args.teleop and not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise BackupCbfError("--teleop needs a terminal")
    picture = output_path(
        args.output, "demo.png", (*PICTURE_SUFFIXES, _ANIMATION), force=args.force
    )
    person = getattr(args, "person", False)  # callers of `run` may fill in the arguments themselves
    if not args.teleop:
        where = "across a person's way" if person else "through a cluttered hall"
        print(f"A Jackal with a lidar is driven blindly {where} at 2 m/s.")
        print("The robot, the driver and the filter are separate ROS 2 processes.", flush=True)

    trips = {}
    try:
        for filtered in (True,) if args.teleop else (False, True):
            if (trip := run_drive(filtered=filtered, teleop=args.teleop, person=person)) is None:
                print("The robot never moved.")
                return 0 if args.teleop else 1
            title = _summary("With the filter" if filtered else "Without the filter", trip)
            title += f", {_progress(trip)}" if filtered and not args.teleop else ""
            trips[title] = last = trip
            print(title, flush=True)
    except DemoError as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        return 1

    shape = Shape.from_values(load_config(shipped_configs()[scene.ROBOT]).values)
    goal = () if args.teleop else scene.GOAL
    world, _, people = scene.chosen(person)
    with writing(picture, force=args.force) as scratch:
        if picture.suffix.lower() == _ANIMATION:
            save_animation(world, shape, trips, goal, scratch, people)
        else:
            save_figure(draw_trips(world, shape, trips, goal, people), scratch)
    print(f"Saved {picture}")
    if last.closest <= 0:
        print("The demo failed: the filtered robot was unsafe.", file=sys.stderr)
        return 1
    if not (args.teleop or scene.has_arrived(last.states[-1])):
        print("The demo failed: the filtered robot did not reach the goal.", file=sys.stderr)
        return 1
    return 0


def _progress(trip: Trip) -> str:
    if scene.has_arrived(trip.states[-1]):
        return f"reached the goal in {trip.times[-1]:.1f} s"
    return f"short of the goal after {trip.times[-1]:.0f} s"


def _summary(name: str, trip: Trip) -> str:
    count = len(trip.collisions)
    return (
        f"{name}: {count or 'no'} collision{'s' * (count > 1)}, "
        f"closest approach {trip.closest:.3f} m"
    )
