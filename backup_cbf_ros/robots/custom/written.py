"""A model written out as expressions."""

from collections.abc import Sequence

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Backup, Constants, Model, Symbols
from backup_cbf_ros.expressions.formulas import Formulas, check_names
from backup_cbf_ros.parameters.declaration import Values, members, section
from backup_cbf_ros.parameters.spelling import error_in, quote, refusal, suggest

_UNNAMED = "backup"  # what `backup.policy` is called in results


def written_model(values: Values) -> Model:
    """The model that `system.dynamics`, `safe_set` and `backup` spell out."""
    for key in ("system.inputs", "system.input_min", "system.input_max"):
        if values[key] is None:
            raise refusal(key, "is missing")
    states, inputs = values["system.states"], values["system.inputs"]
    constants = section(values, "constants")
    groups = {"system.states": states, "system.inputs": inputs, "constants": list(constants)}
    check_names(groups | {"definitions": members(values, "definitions")})
    _check_one_each(values, "system.dynamics", states, "a state")
    if not section(values, "safe_set"):
        raise refusal("safe_set", "is missing: it needs at least one constraint")
    formulas = Formulas(values, states, inputs, list(constants))
    if not any(key.startswith("backup.polic") for key in values):
        advice = "write one, or let `backup-cbf design` add it to this file"
        raise refusal(f"backup.policy.{inputs[0]}", f"is missing, so there is no backup: {advice}")
    if values["backup.horizon"] is None:
        raise refusal("backup.horizon", "is missing")

    def dynamics(x: Symbols, u: Symbols, c: Constants) -> list[Scalar]:
        rates = formulas.evaluate("system.dynamics", x, c, u)
        return [rates[name] for name in states]

    return Model(
        states=states,
        inputs=inputs,
        dynamics=dynamics,
        input_min=values["system.input_min"],
        input_max=values["system.input_max"],
        safe_set=formulas.constraints("safe_set"),
        backups={name: _backup(values, group, formulas) for name, group in _groups(values).items()},
        horizon=values["backup.horizon"],
        constants=constants,
    )


def _groups(values: Values) -> dict[str, str]:
    """Each backup's name and the prefix of its keys, in the order of preference."""
    named = {name: f"backup.policies.{name}" for name in members(values, "backup.policies")}
    if named and not section(values, "backup.policy"):
        return named
    if _UNNAMED in named:
        raise error_in(named[_UNNAMED], f"'{_UNNAMED}' is already the name of backup.policy")
    return {_UNNAMED: "backup"} | named


def _backup(values: Values, group: str, formulas: Formulas) -> Backup:
    inputs = values["system.inputs"]
    _check_one_each(values, f"{group}.policy", inputs, "an input")
    own = f"{group}.terminal_set"
    terminal = own if section(values, own) else "backup.terminal_set"
    if not section(values, terminal):
        raise refusal(own, "is missing: name a set that the backup policy never leaves")

    def policy(x: Symbols, c: Constants) -> list[Scalar]:
        command = formulas.evaluate(f"{group}.policy", x, c)
        return [command[name] for name in inputs]

    return Backup(policy, formulas.constraints(terminal))


def _check_one_each(values: Values, group: str, names: Sequence[str], what: str) -> None:
    given = section(values, group)
    for name in given:
        if name not in names:
            raise error_in(f"{group}.{name}", f"{quote(name)} is not {what}.{suggest(name, names)}")
    for name in names:
        if name not in given:
            raise refusal(f"{group}.{name}", "is missing")
