"""Lane keeping against the peers, each in a fresh process."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from benchmarks.case import ROOT, load_lane
from benchmarks.environments import peer_python, peer_variables
from benchmarks.lane import Lane
from benchmarks.report import TIMING_HEADER, Report, timing_cells
from benchmarks.timing import Timings

_SECONDS = 10.0
_PATIENCE = 600.0  # s for one process


@dataclass(frozen=True)
class Contestant:
    title: str
    module: str
    requirements: tuple[str, ...] = ()  # none: this environment
    options: dict[str, bool] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)


_RTA = ("run_time_assurance", ("run-time-assurance==1.18.6", "jax==0.4.38"))
_CBFPY_ADVICE = {"JAX_ENABLE_X64": "1", "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false"}
OURS = Contestant("**backup_cbf_ros**", "ours")
RIVALS = (
    Contestant("run-time-assurance 1.18.6", *_RTA),
    Contestant("run-time-assurance, jitted whole", *_RTA, options={"jit_whole": True}),
)
OTHERS = (
    Contestant("cbfjax 0.2.0", "cbfjax", ("cbfjax==0.2.0",)),
    Contestant("the paper in NumPy, SciPy and OSQP", "plain", ("numpy", "scipy", "osqp>=1")),
    Contestant("cbfpy 0.1.0 (no rollout)", "cbfpy", ("cbfpy==0.1.0",), variables=_CBFPY_ADVICE),
)


LEAD_HEADER = "times faster than the peer"


def lead(seconds: Sequence[float]) -> str:
    """The fastest rival's median call that intervenes, over the median of `seconds`."""
    theirs = _measured(RIVALS[-1].title)[1]["timings"]["intervening"]
    return f"{np.median(theirs) / np.median(seconds):.1f}"


def race() -> Report:
    others = "start: cold / cached, s", "peak memory, MB", "closest, m"
    report = Report(("filter", *TIMING_HEADER, LEAD_HEADER, *others))
    for contestant in (OURS, *RIVALS, *OTHERS):
        cold, run = _measured(contestant.title)
        timings, start = Timings(**run["timings"]), f"{cold['start']:.1f} / {run['start']:.1f}"
        figures = lead(timings.intervening), start, f"{run['memory'] / 1e6:.0f}"
        report.add(contestant.title, *timing_cells(timings), *figures, f"{timings.closest:.3f}")
    return report


@functools.cache
def _measured(title: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """A cold start, and then a timed run."""
    contestant = next(each for each in (OURS, *RIVALS, *OTHERS) if each.title == title)
    with tempfile.TemporaryDirectory() as cache:
        cold = _run(contestant, load_lane(), cache, 0.0)
        return cold, _run(contestant, load_lane(), cache, _SECONDS)


def _run(contestant: Contestant, lane: Lane, cache: str, seconds: float) -> dict[str, Any]:
    """Start-up runs from launching Python to the first command. JAX gets a disk cache too."""
    python, variables = sys.executable, dict(os.environ)
    if contestant.requirements:
        python = str(peer_python(contestant.module, contestant.requirements))
        variables = peer_variables() | contestant.variables
    variables |= {
        "XDG_CACHE_HOME": cache,
        "JAX_COMPILATION_CACHE_DIR": cache,
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    job = {
        "module": contestant.module,
        "options": contestant.options,
        "numbers": asdict(lane),
        "seconds": seconds,
    }
    command = [python, "-m", "benchmarks.contestants", json.dumps(job)]
    launched = time.monotonic()
    done = subprocess.run(
        command, cwd=ROOT, env=variables, capture_output=True, text=True, timeout=_PATIENCE
    )
    if done.returncode:
        raise SystemExit(f"{contestant.title} failed:\n{done.stderr}")
    result: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    return result | {"start": result["ready"] - launched}
