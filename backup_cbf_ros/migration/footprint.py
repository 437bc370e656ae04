"""The robot's outline, and the distance to keep around it."""

from collections.abc import Iterator

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.migration.draft import Draft
from backup_cbf_ros.migration.server import Server
from backup_cbf_ros.migration.stack import Stack

_MARGIN = 0.05  # m: the filter's default, which suits a base that has not been measured
_PADDING = 0.01  # m: Nav2's default

_Outline = tuple[str, float | list[float], str]  # our key, its value, and their key


def add_footprint(stack: Stack, draft: Draft, radius: float | None) -> None:
    """The local costmap's outline, the global one's, or else an approach polygon's."""
    outlines = [
        outline
        for costmap in stack.costmaps
        if radius is None and (outline := _outline(costmap, "footprint", "robot_radius"))
    ]
    if radius is not None:
        draft.set("robot.radius", radius, "m, from --radius")
    elif outlines:
        key, value, source = outlines[0]
        draft.set(key, value, f"m, from {source}")
        for _, its_value, its_source in outlines[1:]:
            if its_value != value:
                draft.to_do.append(f"{its_source} differs from {source}, which was taken.")
    else:
        _guess_outline(stack.monitor, draft)

    # Padding becomes margin: a return inside the footprint would be taken for the robot itself.
    padding, source = max(
        (costmap.number("footprint_padding", _PADDING), costmap.cite("footprint_padding"))
        for costmap in stack.costmaps
    )
    why = f"from {source}" if padding >= _MARGIN else f"which covers Nav2's padding of {padding:g}"
    draft.set("robot.margin", max(padding, _MARGIN), f"m around the footprint, {why}")
    if topic := _footprint_topic(stack.monitor):
        draft.set("robot.footprint_topic", topic[0], f"replaces the outline; from {topic[1]}")
        if padding > _PADDING:
            draft.to_do.append(
                f"A costmap publishes its footprint with the padding of {padding:g} m, so the "
                "margin comes on top of that, and returns inside the padding are taken for the "
                "robot itself. Remove robot.footprint_topic if the footprint never changes."
            )


def _outline(server: Server, polygon_key: str, radius_key: str) -> _Outline | None:
    if polygon := server.polygon(polygon_key):  # It wins over a radius, as in Nav2.
        return "robot.footprint", polygon, server.cite(polygon_key)
    if radius_key in server:
        return "robot.radius", server.number(radius_key), server.cite(radius_key)
    return None


def _approaches(monitor: Server) -> Iterator[str]:
    for name in monitor.names("polygons") if monitor else ():
        if monitor.text(f"{name}.action_type") == "approach":
            yield name


def _guess_outline(monitor: Server, draft: Draft) -> None:
    for name in _approaches(monitor):
        if outline := _outline(monitor, f"{name}.points", f"{name}.radius"):
            key, value, source = outline
            draft.guess(key, value, "m", f"{source} may be larger than the robot, so measure it")
            return
    raise ConfigError(
        "found no footprint, and a wrong one is not safe. Add the file that sets local_costmap's "
        "footprint or robot_radius with a further --from, or give --radius in metres"
    )


def _footprint_topic(monitor: Server) -> tuple[str, str] | None:
    for name in _approaches(monitor):
        is_fixed = monitor.text(f"{name}.type", "polygon") != "polygon"
        if is_fixed or f"{name}.points" in monitor or not monitor.flag(f"{name}.enabled", True):
            continue
        key = f"{name}.polygon_sub_topic"
        key = key if key in monitor else f"{name}.footprint_topic"
        return monitor.topic(key, "local_costmap/published_footprint"), monitor.cite(key)
    return None
