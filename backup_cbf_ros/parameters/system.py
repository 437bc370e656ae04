"""The system, its safe set and its backup."""

from backup_cbf_ros.core.model import Model
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, section
from backup_cbf_ros.parameters.spelling import error_in, quote, refusal, suggest

MAX_STATES = 64
MAX_INPUTS = 16
MAX_STEPS = 10_000
MAX_BACKUPS = 16
MAX_DISTURBED = 8  # every corner of their box is rolled out

PARAMETERS = (
    Parameter(
        "system.model",
        Kind.STRING,
        None,
        "A built-in robot, or `package.module:function` for a function that returns a `Model`. "
        "Leave it out to write the system as expressions.",
    ),
    Parameter(
        "system.states", Kind.STRING_ARRAY, None, "Names of the states.", length=(1, MAX_STATES)
    ),
    Parameter(
        "system.inputs", Kind.STRING_ARRAY, None, "Names of the inputs.", length=(1, MAX_INPUTS)
    ),
    Parameter(
        "system.input_min",
        Kind.DOUBLE_ARRAY,
        None,
        "Lower limit of each input.",
        length=(1, MAX_INPUTS),
        live=True,
    ),
    Parameter(
        "system.input_max",
        Kind.DOUBLE_ARRAY,
        None,
        "Upper limit of each input.",
        length=(1, MAX_INPUTS),
        live=True,
    ),
    Parameter(
        "system.disturbance.<state>",
        Kind.DOUBLE,
        None,
        "The most by which the state's true derivative may differ from the model's. At most "
        f"{MAX_DISTURBED} states may have one.",
        minimum=0.0,
        live=True,
    ),
    Parameter(
        "system.state_error.<state>",
        Kind.DOUBLE,
        None,
        "The most by which the measured state may differ from the true one. This and "
        f"`system.disturbance` may have {MAX_DISTURBED} entries together.",
        minimum=0.0,
        live=True,
    ),
    Parameter(
        "system.ranges.<state>",
        Kind.DOUBLE_ARRAY,
        None,
        "The [lowest, highest] value of the state that `check` samples and `plot` draws. It does "
        "not constrain the state.",
        length=(2, 2),
    ),
    Parameter("system.initial_state", Kind.DOUBLE_ARRAY, None, "Where simulations start."),
    Parameter("constants.<name>", Kind.DOUBLE, None, "A number for expressions to use.", live=True),
    Parameter(
        "backup.horizon",
        Kind.DOUBLE,
        None,
        "Seconds for which the filter simulates the backup policy ahead in each cycle. A model "
        "named by `system.model` has its own default.",
        positive=True,
    ),
    Parameter(
        "backup.steps",
        Kind.INTEGER,
        None,
        "Integration steps over the horizon. By default, the model's own number, or 100 for a "
        "system written as expressions.",
        minimum=1,
        maximum=MAX_STEPS,
    ),
)


def check(values: Values, model: Model) -> None:
    """The limits on size, and the keys that name a state."""
    disturbed, errors = (section(values, f"system.{k}") for k in ("disturbance", "state_error"))
    for what, count, limit in (
        ("system.states", len(model.states), MAX_STATES),
        ("system.inputs", len(model.inputs), MAX_INPUTS),
        ("backup.steps", model.steps, MAX_STEPS),
        ("backup.policies", len(model.backups), MAX_BACKUPS),
        ("system.disturbance", len(disturbed), MAX_DISTURBED),
        ("system.state_error", len(errors), MAX_DISTURBED - len(disturbed)),
    ):
        if count > limit:
            raise refusal(what, f"has a limit of {limit}, and this system has {count}")
    for group, names in (
        ("system.disturbance", disturbed),
        ("system.state_error", errors),
        ("system.ranges", model.ranges),
    ):
        for name in names:
            if name not in model.states:
                hint = suggest(name, model.states)
                raise error_in(f"{group}.{name}", f"{quote(name)} is not a state.{hint}")
    for name, (lowest, highest) in model.ranges.items():
        if not lowest < highest:
            raise refusal(f"system.ranges.{name}", f"must rise, not go from {lowest} to {highest}")
    if model.initial_state is not None and len(model.initial_state) != len(model.states):
        states = ", ".join(model.states)
        raise refusal("system.initial_state", f"needs one value for each of: {states}")
