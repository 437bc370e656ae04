"""A family of robots needs its own module and a line in the table, and nothing else."""

import subprocess
import sys

LIFT = """
from backup_cbf_ros import Backup, Model
from backup_cbf_ros.parameters.declaration import Kind, Parameter
from backup_cbf_ros.robots.messages import Messages
from backup_cbf_ros.robots.robot import Robot
from backup_cbf_ros.robots.table import ROBOTS

def build(values):
    return Model(
        ["height"], ["speed"], lambda x, u, c: u, [-1.0], [1.0],
        safe_set=lambda x, c: {"ceiling": c["top"] - x[0]},
        backups={"hold": Backup(lambda x, c: [0.0], lambda x, c: {"below": c["top"] - x[0]})},
        horizon=0.5, constants={"top": values["lift.top"]},
    )

class Millimetres:
    warnings = ("the height is in millimetres",)
    def __init__(self, problem): pass
    def retune(self, problem): pass
    def believed(self, state, age, now): return [state[0] / 1000]

FLOAT = "std_msgs/msg/Float64"
ROBOTS["lift"] = Robot(
    build,
    [Parameter("lift.top", Kind.DOUBLE, None, "The ceiling, m.", live=True, required=True)],
    defaults={"rate": 20.0},
    messages=lambda model: Messages(FLOAT, FLOAT, {FLOAT: {"height": "data", "speed": "data"}}),
    state_check=Millimetres,
)
"""
USE = """
import sys
from backup_cbf_ros import ConfigError, SafetyFilter
from backup_cbf_ros.config.assembly import layouts

safety = SafetyFilter.from_yaml(sys.argv[1], {"filter.compile": False})
assert safety.settings.rate == 20.0 and safety.warnings == Millimetres.warnings
assert {each.fields for each in layouts(safety.config.values, safety.problem.model)} == {("data",)}
assert safety.filter([1990.0], [1.0]).command[0] < 0.2
safety.tune({"lift.top": 5.0})
assert safety.filter([1990.0], [1.0]).mode == "pass"
try:
    SafetyFilter.from_yaml(sys.argv[1], {"system.model": "quadrotor"})
except ConfigError as error:
    print(error)
"""


def test_a_family_is_one_entry_in_the_table(tmp_path):
    path = tmp_path / "lift.yaml"
    path.write_text("/**:\n  ros__parameters:\n    system.model: lift\n    lift.top: 2.0\n")
    done = subprocess.run(
        [sys.executable, "-c", LIFT + USE, path], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    assert "4: lift.top applies only where system.model is lift" in done.stdout
