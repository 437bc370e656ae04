"""Where a multirotor may fly, as a constraint. All of it is data, so it can change in flight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers
from backup_cbf_ros.codegen.library import Kernel, Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.inputs import CycleInputs, tuning_record
from backup_cbf_ros.core.interfaces import BoundConstraint, Cause, ConstraintSpec, Margin, Rows
from backup_cbf_ros.core.model import Constants
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.core.rows import frame_record, path_row
from backup_cbf_ros.obstacles.points import PointHolder, read_points
from backup_cbf_ros.obstacles.zones import Zone, zone_tables
from backup_cbf_ros.robots.multirotor import geometry
from backup_cbf_ros.robots.multirotor.floor import Floor
from backup_cbf_ros.robots.multirotor.geometry import CONTACT, COURSE, KINDS, POINT, SPACE
from backup_cbf_ros.robots.multirotor.vehicle import INPUTS, STATES, Vehicle

_MOST_CONTACTS = 1024  # any more are left to the certificate
_FAR = 100.0  # m: the gap to report when there is nothing at all
_MOST_LACKING = 0.4  # m: times `filter.alpha`, the most speed that a row asks for on its own
_JITTER = 0.002  # m in a cycle, by which the certificate and the rows may disagree in recovery


@dataclass(frozen=True)
class Airspace(ConstraintSpec):
    """Lengths are metres in the state's frame.

    Attributes:
        vehicle: What flies in it.
        zones: The fence and the keep-out zones, which reach from the floor to the ceiling.
        floor: The least height, or -inf.
        ceiling: The greatest, or inf.
        margin: Kept between the vehicle's centre and all of these.
        radius: Of a ball around the vehicle, kept from obstacles on top of the margin.
        landing_speed: The fastest descent under the floor, in m/s.
        senses: Whether the vehicle must wait for obstacle points.
    """

    vehicle: Vehicle
    zones: tuple[Zone, ...]
    floor: float
    ceiling: float
    margin: float
    radius: float
    landing_speed: float
    senses: bool = False

    def build(self, corners: DisturbanceCorners, inputs: CycleInputs) -> "AirspaceConstraint":
        return AirspaceConstraint(self, corners.period / corners.substeps, inputs)

    def structure(self) -> object:
        return type(self)

    def values(self, states: Array, constants: Constants) -> Array:
        space = Buffers(SPACE)
        self.fill(space)
        return np.asarray(geometry.zone_gaps(space, states[:, :3]).min(axis=1))

    def fill(self, space: Buffers) -> None:
        """Write all but the points into `space`, the kernels' argument."""
        zones, edges = zone_tables(self.zones)
        space.replace(zones=zones, edges=edges)
        bounds = space.bounds
        bounds.floor[...], bounds.ceiling[...] = self.floor, self.ceiling
        bounds.margin[...], bounds.radius[...] = self.margin, self.radius
        bounds.zones[...] = len(zones)


class AirspaceConstraint(PointHolder):
    """Keeps the vehicle's centre in the airspace of `spec`.

    Attributes:
        space: The kernels' data.
        floor: Its rule, which the observer runs.
        seen_speeds: The level speed that the sensors allow at each of evenly spaced bearings,
            anticlockwise from x; empty for no limit.
        breached: The way back from each thing whose margin a stop would end in, as unit vectors.
    """

    def __init__(self, spec: Airspace, step: float, inputs: CycleInputs) -> None:
        self.spec, self.step, self.tuning = (
            spec,
            step,
            tuning_record(len(INPUTS)).view(inputs.tuning),
        )
        self.space, self.floor = Buffers(SPACE), Floor()
        self.seen_speeds: Sequence[float] = ()
        self.breached: Sequence[Sequence[float]] = ()
        self.courses: list[Buffers] = []  # the rollouts
        self.replace(np.zeros((0, 3)), None)
        self.fault = "no obstacle data has arrived" if spec.senses else None

    def program(self) -> list[ca.Function | Kernel]:
        """Where the backup ends inside `filter.margin`, the row asks for more than the backup.

        That brakes along a straight line, so at speed it would answer a gust from the side slowly.
        """
        value, is_last, slope = ca.SX.sym("value"), ca.SX.sym("is_last"), ca.SX.sym("slope", 4)
        vector, frame = frame_record(len(INPUTS)).symbol()
        # Far outside, a row that grew with the distance would fling the vehicle across the field.
        normal, bound, _ = path_row(frame, ca.fmax(value, 0), slope)
        lacking = is_last * ca.fmin(ca.fmax(frame.margin - value, 0), _MOST_LACKING)
        bound += frame.alpha * lacking / ca.sqrt(ca.sumsqr(slope * frame.unit) + 1e-12)
        row = traced("airspace_row", [value, is_last, slope, vector], normal, bound)
        return [row, geometry.FIND_CONTACTS, geometry.WALK]

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundConstraint:
        return BoundAirspace(self, library, rollout, certificate)

    def configure(self, problem: Problem) -> None:
        self.spec = spec = airspace_of(problem)
        spec.fill(self.space)
        self.floor.configure(spec.floor, spec.margin + self.tuning.margin, spec.landing_speed)
        self._edges = [
            Cause(zone.name if len(zone.corners) == 1 else f"{zone.name}.edge_{i + 1}")
            for zone in spec.zones
            for i in range(len(zone.edges))
        ]
        # A row can bind only where reversing the ramp would use up the room that it is given.
        fastest = max(spec.vehicle.acceleration, spec.vehicle.climb_acceleration)
        for each in self.courses:
            each.layout.reach[...] = self.tuning.margin + 0.1
            each.layout.lead[...] = 2.5 * fastest / self.tuning.alpha

    def narrow(self, give: Sequence[float]) -> None:
        """Keep less of `filter.margin` across a passage. `give` is as in `geometry.COURSE`."""
        for each in self.courses:
            each.layout.give[:] = give

    def begin_cycle(self) -> None:
        self.space.bounds.floor[...] = self.floor.height

    def replace(self, points: Array, unseen: Array | None) -> None:
        """Take `points`, (k, 3), or (k, 2) for upright poles. `unseen` are more of the same."""
        parts, self.fault = read_points(points, unseen, has_height=True)
        if self.fault is None:
            table = np.zeros((sum(map(len, parts)), POINT.size))
            for part, rows in zip(parts, np.split(table, [len(parts[0])]), strict=True):
                rows[:, : part.shape[1]], rows[:, 3] = part, part.shape[1] == 3
            self.space.replace(points=table)
            self.space.bounds.points[...] = len(table)
            if len(self.space.listed) <= len(table) + 1:
                room = 2 * len(table) + 2
                self.space.replace(near=np.zeros((room, POINT.size)), listed=np.zeros(room))

    def cause(self, contact: Sequence[float]) -> Cause:
        """What a row of `CONTACT` is with."""
        kind, edge, *_, x, y = contact
        if kind <= geometry.KEEP_OUT:
            return self._edges[int(edge)]
        return Cause(KINDS[int(kind)], (x, y) if kind == geometry.OBSTACLE else None)


def airspace_of(problem: Problem) -> Airspace:
    """That of a multirotor's `problem`."""
    return next(each for each in problem.constraints if isinstance(each, Airspace))


def course(rows: Array, most_contacts: int = 0) -> Buffers:
    """The kernels' argument for `rows`, (runs, length, width), of checkpoints or samples."""
    shapes = {"contacts": (CONTACT.size,), "slopes": (len(INPUTS),), "values": (), "is_last": ()}
    tables = {name: np.zeros((most_contacts, *shape)) for name, shape in shapes.items()}
    found = Buffers(COURSE, rows=rows, **tables)
    layout = found.layout
    layout.runs[...], layout.length[...], layout.width[...] = rows.shape
    layout.states[...], layout.room[...] = len(STATES), most_contacts
    return found


class BoundAirspace(BoundConstraint):
    """For each kind of thing there are two margins: on the way, and at rest.

    Outside the fence the first is set by the start, and so would not tell commands apart.
    """

    def __init__(
        self,
        owner: AirspaceConstraint,
        library: Library,
        rollout: Rollout,
        certificate: Certificate,
    ) -> None:
        self._owner, self._ends = owner, certificate.samples[:, -1, : len(STATES)]
        self.margins = [Margin(name, noise=_JITTER) for name in KINDS] * 2
        self._rolled = rolled = course(rollout.checkpoints, _MOST_CONTACTS)
        self._held = course(certificate.samples)
        self._held.layout.step[...] = owner.step
        owner.courses.append(rolled)
        self._normals = np.zeros((_MOST_CONTACTS, len(INPUTS)))
        self._bounds, self._risks = np.zeros(_MOST_CONTACTS), np.ones(_MOST_CONTACTS)
        rows, given = [self._normals, self._bounds], (rolled.values, rolled.is_last, rolled.slopes)
        self.on_rollout = [
            library.bind_kernel(geometry.FIND_CONTACTS.name, rolled, owner.space),
            library.bind(
                "airspace_row", *given, rollout.frame, into=rows, count=rolled.found.contacts
            ),
        ]
        self.on_certificate = [library.bind_kernel(geometry.WALK.name, self._held, owner.space)]

    def heights(self) -> Sequence[float]:
        found = self._rolled.found
        count = int(found.contacts)
        spare = -self._bounds.item(self._bounds[:count].argmax()) if count else math.inf
        return min(*found.least.tolist(), _FAR), math.inf, spare

    def rows(self) -> Rows | None:
        def cause(row: int) -> Cause:
            return self._owner.cause(self._rolled.raw["contacts"][row].tolist())

        k = int(self._rolled.found.contacts)
        return Rows(self._normals[:k], self._bounds[:k], self._risks[:k], cause) if k else None

    def is_sinking(self) -> bool:
        return False  # the model is taken as exact, so commands can be compared at any speed

    def lower_bounds(self, recovering: bool) -> list[float]:
        found, vehicle = self._held.found, self._owner.spec.vehicle
        on_the_way: list[float] = (found.least if recovering else found.between).tolist()
        left = 0.0 if recovering else max(map(vehicle.travel_left, self._ends.tolist()))
        return on_the_way + [gap - left for gap in found.last.tolist()]
