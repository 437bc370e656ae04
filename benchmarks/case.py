"""Finds the lane-keeping file, and reads its numbers for the peers."""

from pathlib import Path

from backup_cbf_ros.config import load_config
from benchmarks.lane import Lane

ROOT = Path(__file__).resolve().parents[1]
OWN_CASE = ROOT / "benchmarks" / "lane_keeping.yaml"
SHARED_CASE = ROOT.parent / "shared" / "cases" / "lane_keeping.yaml"


def load_lane() -> Lane:
    """The shared case where it lies beside the checkout, else our copy of the same problem."""
    path = SHARED_CASE if SHARED_CASE.exists() else OWN_CASE
    config = load_config(path)
    model = config.problem.model
    return Lane(
        path=str(path),
        constants=dict(model.constants),
        input_min=list(model.input_min),
        input_max=list(model.input_max),
        horizon=model.horizon,
        steps=model.steps,
        alpha=config.settings.alpha,
        rate=config.settings.rate,
    )
