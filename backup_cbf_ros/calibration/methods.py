"""How each `system.model` is calibrated."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from matplotlib.figure import Figure

from backup_cbf_ros.calibration import report
from backup_cbf_ros.calibration.ground import figures as ground
from backup_cbf_ros.calibration.ground import manoeuvres
from backup_cbf_ros.calibration.multirotor import figures as multirotor
from backup_cbf_ros.calibration.multirotor import flight, picture, stops
from backup_cbf_ros.calibration.recording import Recording
from backup_cbf_ros.calibration.result import Calibration
from backup_cbf_ros.robots.ground.parameters import MODELS


class Guide(Protocol):
    """Follows a recording as it grows."""

    def still_needed(self) -> list[str]:
        """What is still to drive or to fly."""


class Method(NamedTuple):
    """The steps, in their order."""

    recording: type[Recording]
    guide: Callable[[Recording], Guide]
    calibrate: Callable[[Recording], Calibration]
    draw: Callable[[Any, str], Figure]  # takes what `calibrate` gave, and a title


METHODS = {
    **dict.fromkeys(MODELS, Method(Recording, manoeuvres.Guide, ground.calibrate, report.draw)),
    "multirotor": Method(flight.FlightRecording, stops.Guide, multirotor.calibrate, picture.draw),
}
