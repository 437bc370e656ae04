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
        "How fast a margin may shrink, as a share of itself (1/s). Higher acts later and harder.",
        positive=True,
        maximum=10_000.0,
        live=True,
    ),
    Parameter(
        "filter.margin",
        Kind.DOUBLE,
        Settings.margin,
        "The QP lets a safe-set value fall to this and no further, in the safe set's own units.",
        minimum=0.0,
        live=True,
    ),
    Parameter(
        "filter.weights",
        Kind.DOUBLE_ARRAY,
        None,
        "Weight of each input, in their order, in the distance to the legacy command; 1 each "
        "unless given. A heavier input is changed less.",
        minimum=1e-9,
        maximum=1e9,
        live=True,
    ),
    Parameter(
        "filter.delay",
        Kind.DOUBLE,
        Settings.delay,
        "Seconds from a state's measurement until the command acts.",
        minimum=0.0,
        maximum=60.0,
        live=True,
    ),
    Parameter(
        "filter.solver",
        Kind.STRING,
        Settings.solver,
        "The QP solver.",
        choices=("daqp", "osqp"),
        live=True,
    ),
    Parameter(
        "filter.certify",
        Kind.BOOL,
        Settings.certify,
        "Simulate each command before it leaves, so that safety holds between samples. "
        "False gives the paper's QP and nothing more.",
    ),
    Parameter(
        "filter.check_model",
        Kind.BOOL,
        True,
        "Compare what the robot does with the model, and warn if it is worse. A base then goes on "
        "with the measured figure.",
        live=True,
    ),
    Parameter(
        "filter.compile",
        Kind.BOOL,
        Settings.compile,
        "Compile the rollout to C where there is a compiler. False runs CasADi's interpreter.",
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
