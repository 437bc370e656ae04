"""Which section of the files belongs to which of one robot's Nav2 nodes."""

from collections.abc import Sequence
from pathlib import Path

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.migration.reading import FileSection, read_file
from backup_cbf_ros.migration.server import PLACEHOLDER, ROS_NAME, Server
from backup_cbf_ros.parameters.spelling import quote

# Each node's usual name, and the keys that together give it away under another.
_SIGNATURES = {
    "collision_monitor": ("observation_sources", "polygons"),
    "collision_detector": ("observation_sources", "polygons", "frequency"),
    "velocity_smoother": ("max_velocity", "smoothing_frequency"),
    "controller_server": ("controller_plugins",),
    "behavior_server": ("behavior_plugins",),
    "recoveries_server": ("recovery_plugins",),
    "planner_server": ("planner_plugins",),
    "local_costmap": (),
    "global_costmap": (),
    "bt_navigator": (),
    "amcl": (),
}


class Stack:
    """One robot's nodes. As in ROS, a later section or file overrides an earlier one."""

    def __init__(self, paths: Sequence[Path], namespace: str | None = None) -> None:
        sections = [section for path in paths for section in read_file(path)]
        self.namespace = _choose_namespace(sections, namespace)
        self._sections = [s for s in sections if _namespace_of(s) in ("", self.namespace)]
        self.servers = {role: self._server(role) for role in _SIGNATURES}
        if not any(self.servers.values()):
            raise ConfigError(
                f"found no node of Nav2's in {', '.join(map(str, paths))}, such as "
                "collision_monitor, controller_server, velocity_smoother or local_costmap"
            )
        self.monitor = self.servers["collision_monitor"]
        self.smoother = self.servers["velocity_smoother"]
        self.controller = self.servers["controller_server"]
        self.behaviors = self.servers["behavior_server"] or self.servers["recoveries_server"]
        self.costmaps = self.servers["local_costmap"], self.servers["global_costmap"]

    def having(self, key: str) -> list[Server]:
        """The nodes, under whatever name, that set a key."""
        names = dict.fromkeys(s.names[-1] for s in self._sections if key in _keys(s))
        return [
            Server(name, [s for s in self._sections if s.names[-1] == name], exists=True)
            for name in names
        ]

    def absolute(self, topic: str) -> str:
        """A topic's full name, by which two are compared."""
        prefix = f"/{self.namespace}/" if self.namespace else "/"
        return topic if topic.startswith("/") else prefix + topic

    def _server(self, role: str) -> Server:
        names = sorted({s.names[-1] for s in self._sections if _plays(s, role)})
        if role in names:
            names = [role]
        if len(names) > 1:
            found = ", ".join(map(quote, names[:8]))
            raise ConfigError(f"several nodes are a {role} ({found}): rename the one meant to that")
        own = [s for s in self._sections if s.section.is_shared or s.names[-1] in names]
        return Server(role, own, exists=bool(names))


def _keys(section: FileSection) -> set[str]:
    return {entry.key for entry in section.section.entries}


def _plays(section: FileSection, role: str) -> bool:
    if section.names[-1] in _SIGNATURES:
        return section.names[-1] == role
    if role == "collision_monitor" and _plays(section, "collision_detector"):
        return False
    return bool(_SIGNATURES[role]) and _keys(section).issuperset(_SIGNATURES[role])


def _namespace_of(section: FileSection) -> str:
    """The fixed part of a heading's namespace. A costmap sits in a further one of its own name."""
    *names, node = section.names
    if node.endswith("_costmap") and names[-1:] == [node]:
        names.pop()
    return "/".join(name for name in names if name.strip("*") and not PLACEHOLDER.search(name))


def _choose_namespace(sections: list[FileSection], wanted: str | None) -> str:
    theirs = [s for s in sections if any(_plays(s, role) for role in _SIGNATURES)]
    found = sorted(set(map(_namespace_of, theirs)) - {""})
    listed = ", ".join(map(quote, found[:8]))
    if wanted is None and len(found) > 1:
        raise ConfigError(f"there are several robots ({listed}): choose one with --namespace")
    chosen = "".join(found) if wanted is None else wanted.strip("/")
    if chosen and not ROS_NAME.fullmatch(chosen):
        raise ConfigError(f"{quote(chosen)} is not a valid ROS namespace")
    if found and chosen and chosen not in found:
        raise ConfigError(f"no node is in the namespace {quote(chosen)}. Choose from: {listed}")
    return chosen
