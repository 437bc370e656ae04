"""Things that move. The robot must be at rest before any of them can reach it.

A mover is a disc with a velocity. By the time t it has got no farther than `top_speed` t from
where it was seen, nor farther than `speed_error` t + `acceleration` t^2 / 2 from where its velocity
would have taken it. The second disc is stretched back to where it was seen, as it may stop dead.
So both only ever grow, and the gap to the last of them holds for all times before.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Kernel, Library
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import Cause
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.obstacles.clearance import BoundClearance, ClearanceConstraint, Outlined
from backup_cbf_ros.obstacles.points import PointConstraint
from backup_cbf_ros.obstacles.sweep import HEADER, SWEEP, Sweep

MOST_MOVERS = 10_000
_PASSING = 0.3  # m/s, from which a mover will soon be clear by itself
_ABSURD = 1e9  # of any field: beyond this the geometry overflows

# `age` is the seconds since it was seen, and `group` is the same for the points of one thing.
MOVER = Record("mover", "x y vx vy radius age speed_error acceleration top_speed group")
NO_MOVERS = np.zeros((0, MOVER.size))
# `since` is the seconds from the time at which the ages hold until the poses begin.
_TRAFFIC = Bundle("traffic", census=Record("census", "count since"), movers=MOVER)


@dataclass(frozen=True)
class Traffic(Outlined):
    """Keeps a model's `Body` from moving things too. The poses and margins are that one's."""

    def build(self, corners: DisturbanceCorners, inputs: CycleInputs) -> "MoverConstraint":
        return MoverConstraint(self, corners, inputs)


def _sweep_movers(sweep: Sweep, traffic: Buffers) -> None:
    radius, kept, places, headings = sweep.begin()
    if not (radius == radius and traffic.census.count):
        return
    poses, movers, footprint = sweep.poses, traffic.movers, sweep.footprint
    # A pose answers for the way to the next one too.
    until = poses.moving_until[kept]
    until[:-1] = np.where(poses.stride[kept[1:]] > 0, until[1:], until[:-1])
    time = (until[:, None] + traffic.census.since + movers.age) * (until[:, None] > 0)
    velocities = movers.vx + 1j * movers.vy
    speeds, seen = np.abs(velocities), movers.x + 1j * movers.y
    seen = seen + velocities * poses.foresight[kept, None]
    spread = (movers.speed_error + movers.acceleration * time / 2) * time
    front, back = speeds * time + spread, np.minimum(speeds * time - spread, 0)
    centres = np.stack([seen + velocities / (speeds + 1e-300) * (front + back) / 2, seen])
    local = (centres - places[:, None]) * np.conj(headings[:, None])
    gaps, outward = footprint.gaps(local)
    gaps -= np.stack([(front - back) / 2, movers.top_speed * time]) + movers.radius
    sources, at = gaps.max(axis=0).argmin(axis=1), np.arange(len(kept))
    nearest = gaps[:, at, sources].argmax(axis=0), at, sources
    gaps = gaps[nearest]
    sweep.finish(kept, gaps)
    sweep.summary.nearest[...] = sources[(gaps - poses.margin[kept]).argmin()]
    rows = gaps < poses.margin[kept] + poses.lookahead[kept]
    levers, outward = local[nearest], outward[nearest]
    sweep.add_row(kept[rows], gaps[rows], levers[rows], outward[rows], sources[rows])


def _fill(data: Buffers, movers: Array) -> None:
    data.replace(movers=np.array(movers, dtype=float, order="C"))
    data.census.count[...] = len(movers)


class MoverConstraint(ClearanceConstraint):
    """The movers, in the state's frame.

    The rows hold each disc as it is at the time of their pose. They need no time derivative: as
    the cycles go by, the backup policy is at the same place at that same time.

    Attributes:
        suspects: Places from which someone could set off: a proposer heeds them, and the
            certificate does not.
    """

    name, far, is_empty = "moving", PointConstraint.far, True
    kernel = Kernel(
        "sweep_movers",
        (SWEEP, _TRAFFIC),
        (HEADER, Path(__file__).with_name("movers.c")),
        _sweep_movers,
    )

    def __init__(self, spec: Traffic, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        super().__init__(spec, corners, inputs)
        self.data, self.suspects = Buffers(_TRAFFIC), Buffers(_TRAFFIC)
        self._poses = PointConstraint.name
        self._given_at, self._first_cycle = 0.0, 0  # on the filter's clock

    def program(self) -> list[ca.Function | Kernel]:
        return [self.kernel]  # the poses are traced for the body

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundClearance:
        return _BoundMovers(self, self._poses, library, rollout, certificate)

    def replace(self, movers: Array, suspects: Array = NO_MOVERS) -> None:
        """Take new rows of `MOVER`, with their ages at the next cycle. Bad ones are a fault."""
        self.fault = None
        if len(movers) > MOST_MOVERS:
            self.fault = f"there are more than {MOST_MOVERS} moving points"
        elif len(movers) and not np.abs(movers).max() < _ABSURD:
            self.fault = "a moving point or its velocity is not a finite pair of numbers"
        elif len(movers) or len(suspects) or not self.is_empty or self.suspects.census.count:
            _fill(self.data, movers)
            _fill(self.suspects, suspects)
            self.is_empty, self._given_at = not len(movers), self.inputs.now
            self._first_cycle = self.inputs.cycles + 1

    def cause(self, source: int) -> Cause:
        movers = self.data.movers
        return Cause(self.name, (movers.x.item(source), movers.y.item(source)))

    def suspect(self, source: int) -> Cause:
        """As `cause`, for one of the `suspects`. Those of no group are corners."""
        rows = self.suspects.movers
        name = "blind_corner" if rows.group.item(source) < 0 else "bystander"
        return Cause(name, (rows.x.item(source), rows.y.item(source)))

    def begin_cycle(self) -> None:
        if self.inputs.cycles == self._first_cycle:  # if that had no state, they count as older
            self._given_at = self.inputs.now
        since = self.inputs.now - self._given_at + self.inputs.delay
        self.data.census.since[...] = self.suspects.census.since[...] = since


class _BoundMovers(BoundClearance):
    def is_sinking(self) -> bool:
        """The robot does not drive off while someone who brushes past is still against it."""
        summary, movers = self._rolled.summary, self._owner.data.movers
        if not summary.least < 0:
            return super().is_sinking()
        nearest = int(summary.nearest)
        return math.hypot(movers.vx[nearest], movers.vy[nearest]) > _PASSING or super().is_sinking()
