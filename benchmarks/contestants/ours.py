"""This package at its defaults, certificate included."""

from backup_cbf_ros import SafetyFilter
from benchmarks.lane import Lane
from benchmarks.timing import Control


def build(lane: Lane) -> Control:
    safety = SafetyFilter.from_yaml(lane.path)
    return lambda state, command: safety.filter(state, command).command
