"""The fits of a base's axes, once the recording has shown that it can bear them."""

from typing import NamedTuple

from backup_cbf_ros.calibration.ground.manoeuvres import BLIND, Manoeuvre, manoeuvres
from backup_cbf_ros.calibration.ground.motion import AXES, Channels, by_lidar, by_wheels
from backup_cbf_ros.calibration.recording import CalibrationError, Recording
from backup_cbf_ros.calibration.response import LONGEST_DELAY, Fit, fit
from backup_cbf_ros.calibration.result import TooLittleDataError

_MISFITS = (0.3, 0.3, 0.6)  # at most, forward, sideways and in yaw, which suffers when tyres skid
_GAINS = (0.6, 1.4)  # of the speed over its command
_EARLIEST = -0.03  # s, of a delay
_VAGUEST = 0.1  # s, the standard deviation of a delay
_WHEELS_ONLY = "--topic scan=none goes by the wheels alone"
_EVEN = {f"reverse_{name}": name for name in ("lag", "braking", "rise", "acceleration", "top")}
_TURN = _EVEN | {"rise": "lag", "reverse_rise": "lag"}
_SERVO = _TURN | {"acceleration": "braking", "reverse_acceleration": "braking"}
_TIES = {"vy": _EVEN, "omega": _TURN, "steering": _SERVO}


class Evidence(NamedTuple):
    """The fits are by the name of the input."""

    driven: list[Manoeuvre]
    wheels: dict[str, Fit]
    true: dict[str, Fit]  # by the lidar if there is one
    why_no_lidar: str

    @property
    def has_lidar(self) -> bool:
        """Whether anything checked the wheels."""
        return not self.why_no_lidar


def gather(recording: Recording) -> Evidence:
    """Raises TooLittleDataError with what to drive, or CalibrationError."""
    wanted, wheels = manoeuvres(recording.config), by_wheels(recording)
    _require(wanted, wheels)
    lidar, why, mount, key = None, "", recording.mount(), recording.lidar.key
    if not recording.scans:
        why = "the recording has no LaserScan"
    elif mount is None:
        why = f"neither {key}.mount nor /tf_static places the lidar"
    elif (lidar := by_lidar(recording, mount)) is None:
        raise CalibrationError(f"too few scans are stamped on the odometry's clock; {_WHEELS_ONLY}")
    else:
        _require(wanted, lidar, f"{BLIND}. Check {key}.mount too; {_WHEELS_ONLY}")
    driven = [each for each in wanted if not each.advice(lidar or wheels)]
    cause = "is it the topic that the base obeys, and is it recorded on the odometry's clock?"
    claimed = _fits(wheels, driven, "odometry", cause)
    cause = f"is {key}.mount right, and do the surroundings stand still?"
    return Evidence(
        driven, claimed, _fits(lidar, driven, "lidar", cause) if lidar else claimed, why
    )


def _require(wanted: list[Manoeuvre], channels: Channels, *reasons: str) -> None:
    missing = {each.name: advice for each in wanted if (advice := each.advice(channels))}
    if missing.keys() - {"reverse"}:
        raise TooLittleDataError([*missing.values(), *reasons])


def _fits(channels: Channels, driven: list[Manoeuvre], source: str, cause: str) -> dict[str, Fit]:
    """The forward axis gives the delay of all, since the stop depends on it."""
    fits: dict[str, Fit] = {}
    for name in dict.fromkeys(each.input for each in driven):
        forward = next(iter(fits.values()), None)
        fits[name] = found = fit(channels[name], _TIES.get(name, {}), forward)
        if not (
            found.misfit < _MISFITS[AXES[name].column]
            and _EARLIEST < found.figures["delay"] < 0.95 * LONGEST_DELAY
            and (forward or _GAINS[0] < found.figures["gain"] < _GAINS[1])
        ):
            raise CalibrationError(
                f"by the {source}, the {AXES[name].label} does not follow the command: {cause}"
            )
        if not forward and found.deviations["delay"] > _VAGUEST:
            raise TooLittleDataError(["start and stop more abruptly: the delay does not show"])
    return fits
