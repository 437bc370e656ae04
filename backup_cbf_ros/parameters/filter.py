"""The filter."""

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values
from backup_cbf_ros.parameters.spelling import refusal

MAX_HORIZON_PERIODS = 20_000
MAX_DELAY_PERIODS = 1_000

PARAMETERS = (
    Parameter(
        "rate",
        Kind.DOUBLE,
        Settings.rate,
        "Control cycles per second (Hz). Each command is held for one period.",
        minimum=0.001,
        maximum=10_000.0,
    ),
    Parameter(
        "filter.alpha",
        Kind.DOUBLE,
        Settings.alpha,
        "How fast the room that is left for a stop may shrink, as a multiple of itself (1/s): "
        "with 2 and 0.25 m left, at 0.5 m/s. A higher value acts later and harder.",
        positive=True,
        maximum=10_000.0,
        live=True,
    ),
    Parameter(
        "filter.margin",
        Kind.DOUBLE,
        Settings.margin,
        "Extra room that the filter aims to keep inside the safe set, in that set's own units (m "
        "for a base). It is no fault if noise takes the robot into it.",
        minimum=0.0,
        live=True,
    ),
    Parameter(
        "filter.weights",
        Kind.DOUBLE_ARRAY,
        None,
        "The cost of changing each input of the incoming command, in the inputs' order; 1 each by "
        "default. An input with a higher weight is changed less.",
        minimum=1e-9,
        maximum=1e9,
        live=True,
    ),
    Parameter(
        "filter.delay",
        Kind.DOUBLE,
        Settings.delay,
        "Seconds from the measurement of a state until the resulting command takes effect.",
        minimum=0.0,
        maximum=60.0,
        live=True,
    ),
    Parameter(
        "filter.solver",
        Kind.STRING,
        Settings.solver,
        "The solver for the quadratic program (QP) that corrects a command.",
        choices=("daqp", "osqp"),
        live=True,
    ),
    Parameter(
        "filter.certify",
        Kind.BOOL,
        Settings.certify,
        "Simulate each command before it is sent, so that safety also holds between control "
        "cycles. With false, the QP's answer is sent unchecked, as in the paper.",
    ),
    Parameter(
        "filter.check_model",
        Kind.BOOL,
        True,
        "Compare the robot's motion with the model, and warn if the robot is worse. For a mobile "
        "base, the filter then uses the measured value.",
        live=True,
    ),
    Parameter(
        "filter.compile",
        Kind.BOOL,
        Settings.compile,
        "Compile the filter's simulation to C, if there is a compiler. With false, it runs in "
        "CasADi's interpreter, which is much slower.",
    ),
)


def check(values: Values, model: Model) -> None:
    """The rules that tie the filter's keys to each other and to the model."""
    rate = values["rate"]
    for key, seconds, limit in (
        ("backup.horizon", model.horizon, MAX_HORIZON_PERIODS),
        ("filter.delay", values["filter.delay"], MAX_DELAY_PERIODS),
    ):
        if seconds * rate > limit:
            raise ConfigError(
                f"{key} of {seconds:g} s is {seconds * rate:.0f} periods at a rate of {rate:g} Hz, "
                f"and the limit is {limit}",
                key if values[key] else "rate",
            )
    weights = values["filter.weights"]
    if weights is not None and len(weights) != len(model.inputs):
        raise refusal("filter.weights", f"needs one value for each of: {', '.join(model.inputs)}")
