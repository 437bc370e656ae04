"""Look for defects in a configuration, each with a counterexample and advice.

Exits with 1 on any. It samples, so a pass is evidence and not a proof.
"""

import argparse
import textwrap
from pathlib import Path

import numpy as np

from backup_cbf_ros.analysis import check
from backup_cbf_ros.analysis.cautions import cautions
from backup_cbf_ros.analysis.findings import describe
from backup_cbf_ros.cli.check_arm import report_arm
from backup_cbf_ros.cli.config_argument import add_config_arguments
from backup_cbf_ros.cli.output import add_force_argument, output_path
from backup_cbf_ros.config.assembly import standing_notes
from backup_cbf_ros.config.foreign import notes_to
from backup_cbf_ros.config.ros_syntax import ros_objections
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.safety_filter import SafetyFilter

_PASSED = """\
  the backup loop suits the step and the rate
  the terminal set is invariant
  the robot stays in the safe set after the horizon
  the horizon is long enough"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="for an arm: draw its spheres over its links"
    )
    add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    path = find_config(args.config)
    with notes_to(lambda note: print(f"NOTE: {note}\n")):
        safety = SafetyFilter.from_yaml(path, node=args.node)
    values, model = safety.config.values, safety.problem.model
    picture, force = getattr(args, "picture", None), getattr(args, "force", False)
    if values["system.model"] == "arm":
        picture = picture and output_path(picture, "", (".png", ".svg", ".pdf"), force=force)
        report_arm(model, picture, force=force)
    elif picture:
        raise BackupCbfError("--picture is for an arm: use `backup-cbf plot` for other systems")
    for note in standing_notes(values, model):
        print(f"NOTE: {note}\n")
    if safety.config.robot.senses(safety.problem.model):
        safety.set_obstacles(np.empty((0, 2)))
    findings = check(safety)

    for finding in findings:
        print(f"FAIL: {finding.title}")
        print(f"  counterexample: from {describe(finding.state)},\n{_indented(finding.detail)}")
        print(f"  advice:\n{_indented(finding.advice)}\n")
    for caution in cautions(safety):
        print(f"WARNING: {caution}.\n")
    if objections := ros_objections(path, args.node):
        print("NOTE: this file loads here, but ROS's own parser (--params-file) would refuse it")
        print("".join(f"  {objection}\n" for objection in objections))
    if findings:
        print(f"{path}: {len(findings)} {'defect' if len(findings) == 1 else 'defects'} found")
        return 1
    print(f"{path}: passed. On every sample:\n{_PASSED}")
    return 0


def _indented(sentence: str) -> str:
    return textwrap.indent(textwrap.fill(f"{sentence}.", 92), "    ")
