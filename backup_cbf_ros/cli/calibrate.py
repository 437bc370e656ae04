"""Measure a robot's delay, lags and limits, from a bag or while you drive or fly.

Writes the configuration with cautious figures, and a picture of the fit. It never sends a
command. With too little data it says what to drive or fly, and exits with 1.
"""

import argparse
import shlex
import signal
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from backup_cbf_ros.calibration.bag import read_bag
from backup_cbf_ros.calibration.methods import METHODS, Guide
from backup_cbf_ros.calibration.recording import LONGEST, CalibrationError, Recording
from backup_cbf_ros.calibration.report import summarise
from backup_cbf_ros.calibration.result import TooLittleDataError
from backup_cbf_ros.calibration.rewrite import rewritten, settle
from backup_cbf_ros.cli.output import output_path, writing
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.sim.figures import save_figure

_SYNONYMS = {"odom": "state", "cmd_in": "cmd_vel", "cmd_out": "cmd_vel"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a parameter file, or a shipped robot's name")
    parser.add_argument(
        "bag", type=Path, nargs="?",
        help="a bag's folder, or a .mcap, .db3 or ROS 1 .bag file (default: listen to the robot)",
    )  # fmt: skip
    parser.add_argument(
        "--topic", action="append", default=[], metavar="NAME=TOPIC",
        help="the topic for state, state_twist, cmd_vel (what the robot gets) or scan; "
        "scan=none uses no lidar",
    )  # fmt: skip
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE",
        help="a new file; the picture goes beside it (default: CONFIG_calibrated.yaml)",
    )  # fmt: skip
    parser.add_argument(
        "--duration", type=float, metavar="SECONDS",
        help=f"how long to listen (default: until Ctrl-C, and at most {LONGEST:g})",
    )  # fmt: skip
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="all that follows goes to ROS"
    )


def run(args: argparse.Namespace) -> int:
    path = find_config(args.config)
    config = load_config(path)
    if not (method := METHODS.get(config.values["system.model"])):
        raise CalibrationError(f"calibrate needs a system.model of {', '.join(METHODS)}")
    if args.bag and (args.duration is not None or args.ros_args):
        raise CalibrationError("--duration and --ros-args are for listening: leave out the bag")
    if args.duration is not None and not 0 < args.duration <= LONGEST:
        raise CalibrationError(f"--duration must be above 0 and at most {LONGEST:g} seconds")
    for taken in (
        (args.output, args.output.parent / f"{args.output.stem}.png") if args.output else ()
    ):
        if taken.exists():
            raise CalibrationError(f"{taken} already exists: name a new file with --output")
    default = f"{path.stem}_calibrated.yaml"
    target = output_path(args.output, default, (".yaml", ".yml"), [".png"], force=False)

    recording = method.recording(config)
    asked = _topics(args.topic, recording)
    if args.bag:
        _say(_listed(read_bag(args.bag, recording, asked)))
    else:
        _listen(recording, method.guide(recording), args.ros_args, asked, args.duration or LONGEST)
    try:
        result = method.calibrate(recording)
    except TooLittleDataError as advice:
        print(advice, file=sys.stderr)
        return 1

    values, picture = settle(config, result.figures), target.with_suffix(".png")
    with writing(target, force=False) as scratch, writing(picture, force=False) as drawing:
        scratch.write_text(rewritten(path, target, values), encoding="utf-8")
        load_config(scratch)  # a file that would not load is not left behind
        save_figure(method.draw(result, path.name), drawing)
    print("", *summarise(config, result, values), sep="\n")
    print(f"\nWrote {target} and {picture}. Look at the picture, then run:")
    print(f"  backup-cbf check {shlex.quote(str(target))}")
    return 0


def _listen(
    recording: Recording,
    guide: Guide,
    ros_arguments: list[str],
    asked: Mapping[str, str],
    duration: float,
) -> None:
    from backup_cbf_ros.ros.recorder import listen  # So that a bag needs no ROS.

    caught = list[int]()
    said, wrong, end = "", list[str](), 0.0

    def is_over(topics: Mapping[str, str], problems: list[str]) -> bool:
        nonlocal said, end
        wrong[:], end = problems, end or time.monotonic() + duration
        try:
            advice = problems or guide.still_needed()
        except CalibrationError as error:
            advice = [str(error)]
        state = "Still needed:" if advice else "That is enough, and more is better. Ctrl-C ends it."
        if (text := "\n  - ".join([f"Listening to {_listed(topics)}. {state}", *advice])) != said:
            _say(said := text)
        return bool(caught) or time.monotonic() > end

    numbers = signal.SIGINT, signal.SIGTERM
    before = [signal.signal(number, lambda n, _: caught.append(n)) for number in numbers]
    try:
        listen(recording, ["--ros-args", *ros_arguments], asked, is_over)
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
    if wrong:
        raise CalibrationError(wrong[0])


def _topics(words: list[str], recording: Recording) -> dict[str, str]:
    topics: dict[str, str] = {}
    for word in words:
        name, _, topic = word.replace(":=", "=").partition("=")
        name = "scan" if name == recording.lidar.name else _SYNONYMS.get(name, name)
        if name not in recording.needs or name in topics or not topic:
            raise CalibrationError(
                f"--topic takes NAME=TOPIC, once for each of {', '.join(recording.needs)}, "
                f"not {quote(word)}"
            )
        topics[name] = topic
    return topics


def _listed(topics: Mapping[str, str]) -> str:
    return ", ".join(f"{name}: {topic}" for name, topic in topics.items()) or "nothing yet"


def _say(text: str) -> None:
    print("".join(c if c.isprintable() or c == "\n" else "?" for c in text), flush=True)
