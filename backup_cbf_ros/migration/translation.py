"""A whole configuration from Nav2's, and an account of what was left behind."""

from collections.abc import Sequence
from pathlib import Path

from backup_cbf_ros.config.config import config_from_values
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.migration.base import add_base
from backup_cbf_ros.migration.draft import Draft
from backup_cbf_ros.migration.footprint import add_footprint
from backup_cbf_ros.migration.masks import add_masks
from backup_cbf_ros.migration.sensors import add_sensors
from backup_cbf_ros.migration.server import Server
from backup_cbf_ros.migration.stack import Stack
from backup_cbf_ros.migration.wiring import add_wiring

_MOST_LISTED = 30  # keys in one note


def translate(
    paths: Sequence[Path],
    *,
    kind: str | None = None,
    namespace: str | None = None,
    radius: float | None = None,
) -> Draft:
    """A draft that is known to load. `kind` and `radius` (m) override what the files show."""
    stack, draft = Stack(paths, namespace), Draft()
    add_wiring(stack, draft)
    add_footprint(stack, draft, radius)
    add_base(stack, draft, kind)
    add_sensors(stack, draft)
    add_masks(stack, draft)
    _add_cautions(stack, draft)
    if stack.monitor:
        _add_leftovers(stack.monitor, draft)
    if stack.servers["collision_detector"]:
        draft.dropped.append("collision_detector, which can go on running beside the filter.")
    try:
        config_from_values(draft.values)
    except ConfigError as error:
        origin = f" ({comment})" if (comment := draft.comment(error.key)) else ""
        files = ", ".join(map(str, paths))
        raise ConfigError(f"{files} gives no valid configuration: {error}{origin}") from None
    return draft


def _add_cautions(stack: Stack, draft: Draft) -> None:
    servers = [server for server in stack.servers.values() if server]
    if not stack.namespace and any(server.leaves_namespace_open for server in servers):
        draft.to_do.append("A launch file fills in the namespace. Add namespace:=NAME to ours.")
    # Bringup overrides this key, so a file's `true` does not show a simulation.
    if any(s.is_placeholder("use_sim_time") or s.flag("use_sim_time") for s in servers):
        draft.to_do.append("In a simulation, add use_sim_time:=true to the launch command.")
    monitor = stack.monitor
    if monitor and (monitor.is_placeholder("enabled") or not monitor.flag("enabled", True)):
        draft.to_do.append("The monitor may start disabled. For that, see guard.start_enabled.")
    if repeats := [server.cite(key) for server in servers for key in server.repeats()]:
        draft.to_do.append(f"The last of two values was taken for {_listed(repeats)}.")


def _add_leftovers(monitor: Server, draft: Draft) -> None:
    if polygons := monitor.names("polygons"):
        actions = [f"{name} ({monitor.text(f'{name}.action_type', '?')})" for name in polygons]
        draft.dropped.append(
            f"The monitor's polygons: {_listed(actions)}. The filter works out the room that it "
            "needs from the speed and the braking. For more, raise robot.margin or "
            "robot.speed_margin."
        )
    sources = monitor.names("observation_sources")
    zones = [zone for name in sources for zone in monitor.names(f"{name}.exclusion_zones")]
    in_use = {"", *sources, *zones}
    keys = [key for key in monitor.unread() if key.rpartition(".")[0] in in_use]
    if keys := [key for key in keys if key not in ("use_sim_time", "enabled")]:
        draft.dropped.append(f"The monitor's {_listed(keys)}.")


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
