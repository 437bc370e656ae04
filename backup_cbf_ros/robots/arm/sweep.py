"""Measure an arm's clearance along a straight line in joint space."""

from pathlib import Path

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Kernel, Library
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm import twin
from backup_cbf_ros.robots.arm.geometry import BODY

# Gaps are in m, less the margin.
_REQUEST = Record(
    "request",
    "cap "  # a larger gap is reported as this
    "reach window most_hits "  # hits are nearer than `reach`, and `window` from their pair's least
    "from_start",  # 1 measures a pair that starts inside the margin from the millimetre below
)
_HIT = Record(
    "hit",  # two spheres, or one and an obstacle, where they are nearest or where the line ends
    "gap share "  # `share` of the line, from 0 to 1
    "pair least "  # the pair of links, and its least gap
    "way "  # m that the centre would go over the whole line, at the rate it has there
    "moving other",
)
LINE = Bundle(
    "line",
    start=None,  # (m,)
    change=None,  # (m,), from the start to the end
    asked=_REQUEST,
    found=Record("outcome", "least nearest hits"),  # `nearest`: the pair that has the least
    hits=_HIT,
    slopes=None,  # (hits, m): of each gap, by the joints' positions
    poses=None,  # the kernel's scratch space
)
KERNEL = Kernel("sweep_arm", (BODY, LINE), (Path(__file__).with_name("sweep.c"),), twin.sweep_arm)
_MOST_HITS = 512


class Sweep:
    """The kernel of `library` tied to a `body`, and to a line from `start`, (m,), by `change`.

    After `call`, `line.found.least` is a lower bound of every gap on the whole line.
    """

    def __init__(self, library: Library, body: Buffers, start: Array, change: Array) -> None:
        frames = len(body.raw["frames"])
        self.line = Buffers(
            LINE,
            start=start,
            change=change,
            hits=np.zeros((_MOST_HITS, _HIT.size)),
            slopes=np.zeros((_MOST_HITS, len(start))),
            poses=np.zeros((twin.GRID + 1, frames, 12)),
        )
        self.call = library.bind_kernel(KERNEL.name, body, self.line)
        self.outcome = self.line.raw["found"]

    def ask(
        self, cap: float, reach: float = -np.inf, window: float = 0.0, from_start: bool = False
    ) -> "Sweep":
        """Set the fields of the request."""
        self.line.raw["asked"][:] = cap, reach, window, _MOST_HITS, from_start
        return self
