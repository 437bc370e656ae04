"""What a family shows of itself, free of ROS. Lengths are metres in the state's frame."""

from enum import Enum
from typing import NamedTuple

from backup_cbf_ros.core.arrays import Array


class Form(Enum):
    """How the points of a `Figure` are drawn."""

    PATH = "path"  # one line through them all
    SEGMENTS = "segments"  # a line for each pair
    SPHERES = "spheres"
    BOXES = "boxes"  # along the frame's axes


class Part(Enum):
    """What a `Figure` stands for, which sets its colour."""

    ROBOT = "robot"  # in the colour of the filter's level
    BACKUP = "backup"
    BOUNDARY = "boundary"
    ACTIVE = "active"  # what changed the last command


class Figure(NamedTuple):
    """One thing to draw."""

    name: str
    form: Form
    part: Part
    points: Array  # (k, 3)
    sizes: Array | float = 0.0  # of spheres, the radius or (k,) radii; of boxes, (k, 3) full sizes
    frame: str = ""  # where the state's messages do not name it
