"""What stands around a robot, drawn from above."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.transforms import Affine2D

from backup_cbf_ros.config import Config
from backup_cbf_ros.obstacles.speed_limits import SpeedLimits
from backup_cbf_ros.obstacles.zones import Zone
from backup_cbf_ros.parameters.outlines import read_geofence
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.perception.readings import UNKNOWN
from backup_cbf_ros.sim.figures import GREY, SKY, literal
from backup_cbf_ros.sim.ground.mapped import MapWalls
from backup_cbf_ros.sim.ground.shape import Points, Shape, points
from backup_cbf_ros.sim.room import WALL
from backup_cbf_ros.sim.site import Site

_SOLID, _ZONE, _UNKNOWN = "#3d4450", "#c4c8cf", "#e6e6e6"
_RIM = np.exp(2j * np.pi * np.arange(120) / 120)
_MOST_NAMES = 12


@dataclass(frozen=True)
class Plan:
    """Lengths are metres in the state's frame."""

    zones: Sequence[Zone] = ()  # to stay in, and to stay out of
    slow: Sequence[tuple[Zone, float]] = ()  # each with its limit, m/s
    map: MapWalls | None = None
    shape: Shape | None = None  # the robot's footprint
    lines: Sequence[Points] = ()  # further walls

    def corners(self) -> Points:
        """Places that a view of it all must hold."""
        zones = [*self.zones, *(zone for zone, _ in self.slow)]
        parts = [np.empty(0, complex), *map(_outline, zones), *self.lines]
        if self.map:
            parts.append(self.map.extent())
        return np.concatenate(parts)

    def draw(self, axis: Any) -> list[Any]:
        """Draw it, and give the keys for a legend."""
        keys = _draw_map(axis, self.map) if self.map else []
        for zone, limit in self.slow:
            _draw_zone(axis, zone, f"{limit:g} m/s", fc=SKY, alpha=0.2, lw=0)
        for zone in self.zones:
            if zone.keep_in:
                _draw_zone(axis, zone, "", fill=False, ec=_SOLID, lw=2)
                name = "round room" if zone.name == WALL else zone.name
                keys.append(Line2D([], [], color=_SOLID, lw=2, label=name))
            else:
                name = zone.name.partition(".")[2] * (len(self.zones) <= _MOST_NAMES)
                _draw_zone(axis, zone, name, fc=_ZONE, ec=_SOLID, lw=1)
        for line in self.lines:
            axis.plot(line.real, line.imag, color=_SOLID, lw=1.5)
        if not all(zone.keep_in for zone in self.zones):
            keys.append(Patch(fc=_ZONE, ec=_SOLID, label="keep_out"))
        return keys + [Patch(fc=SKY, alpha=0.2, label="speed limit")] * bool(self.slow)


def plan_of(site: Site, config: Config) -> Plan | None:
    """None for a robot with no geofence. `config` must be as `offline` gives it."""
    if not site.can_be_fenced:
        return None
    zones = list(read_geofence(config.values))
    if site.room:
        zones.append(Zone(WALL, (site.room[:2],), site.room[2], keep_in=True))
    limits = [each for each in site.world.constraints if isinstance(each, SpeedLimits)]
    slow = [(z.zone, z.limit) for each in limits for z in each.zones if z.zone]
    placed = [area for area in sensing_settings(config.values).areas if area.frame == "odom"]
    slow += [(area.zone, area.max_speed) for area in placed if area.max_speed]
    return Plan(zones, slow, site.map, site.shape)


def _outline(zone: Zone) -> Points:
    corners = points(zone.corners)
    return corners if len(corners) > 1 else corners + zone.radius * _RIM


def _draw_zone(axis: Any, zone: Zone, name: str, **style: Any) -> None:
    outline = _outline(zone)
    axis.add_patch(Polygon(np.column_stack([outline.real, outline.imag]), zorder=1, **style))
    middle = outline.mean()
    text = {"ha": "center", "va": "center", "fontsize": 8, "color": _SOLID, "clip_on": True}
    axis.text(middle.real, middle.imag, literal(name), **text).set_in_layout(False)


def _draw_map(axis: Any, walls: MapWalls) -> list[Any]:
    grid = walls.grid
    is_unknown = grid.cells == UNKNOWN
    shades = np.where(is_unknown, 1 + walls.blocked, 3 * walls.blocked).astype(np.uint8)
    colours, (rows, columns) = ["white", _UNKNOWN, GREY, _SOLID], shades.shape
    x, y, yaw = grid.origin
    placed = Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y) + axis.transData
    axis.imshow(
        ListedColormap(colours)(shades, bytes=True), origin="lower", extent=(0, columns, 0, rows),
        transform=placed, zorder=0,
    )  # fmt: skip
    names = {3: "map", 2: "unknown: kept out of", 1: "unknown: taken as free"}
    return [Patch(fc=colours[i], label=name) for i, name in names.items() if (shades == i).any()]
