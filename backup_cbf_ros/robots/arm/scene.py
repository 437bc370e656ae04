"""The obstacles around an arm, in its root link's frame."""

from typing import NamedTuple

from backup_cbf_ros.parameters.declaration import Values, section
from backup_cbf_ros.parameters.spelling import refusal

FLOOR = "the floor"  # which no key can be called
MOST_OBSTACLES = 256
_ENDLESS = 1e4  # m


class Obstacle(NamedTuple):
    """All that is within `radius` of a box along the frame's axes."""

    name: str
    centre: tuple[float, ...]
    half: tuple[float, ...] = (0.0, 0.0, 0.0)
    radius: float = 0.0


def read_scene(values: Values) -> tuple[Obstacle, ...]:
    """The `scene.*` keys."""
    found = []
    if (floor := values["scene.floor"]) is not None:
        found.append(Obstacle(FLOOR, (0.0, 0.0, floor - _ENDLESS), (_ENDLESS,) * 3))
    for group, what in (
        ("scene.boxes", "three positive sizes"),
        ("scene.spheres", "a positive radius"),
    ):
        for name, numbers in section(values, group).items():
            centre, sizes = tuple(numbers[:3]), numbers[3:]
            if min(sizes) <= 0:
                raise refusal(f"{group}.{name}", f"needs x, y and z of its centre, then {what}")
            if len(found) >= MOST_OBSTACLES:
                raise refusal(f"{group}.{name}", f"is past the limit of {MOST_OBSTACLES} obstacles")
            if len(sizes) == 1:
                found.append(Obstacle(name, centre, radius=sizes[0]))
            else:
                found.append(Obstacle(name, centre, tuple(size / 2 for size in sizes)))
    return tuple(found)
