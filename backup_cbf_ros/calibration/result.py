"""What a calibration finds, for any kind of robot."""

from dataclasses import dataclass, field
from typing import NamedTuple

from backup_cbf_ros.calibration.response import Channel, Fit
from backup_cbf_ros.core.errors import BackupCbfError


class TooLittleDataError(BackupCbfError):
    """The recording does not show the figures. The message says what to drive."""

    def __init__(self, advice: list[str]) -> None:
        super().__init__(
            "\n  - ".join(["Too little data, so nothing is written. Still needed:", *advice])
        )


class Figure(NamedTuple):
    """One key of the configuration."""

    value: float  # the cautious one, to be written
    unit: str
    measured: float | None = None  # the best fit
    remark: str = ""


class Panel(NamedTuple):
    """One commanded quantity, to be drawn."""

    label: str  # with its unit
    fit: Fit
    source: str  # what measured the fit's channel
    odometry: Channel | None  # where that is not the source
    closer: tuple[float, float]  # s: a span that is worth a closer look


@dataclass
class Calibration:
    """The figures by their keys, what the user should know, and the evidence."""

    figures: dict[str, Figure] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
