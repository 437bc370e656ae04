"""The keys that hold expressions. Any model takes `definitions` and `safe_set`."""

from backup_cbf_ros.parameters.declaration import Kind, Parameter

_MEANINGS = {
    "system.dynamics.<state>": "The state's time derivative. It must be affine in the inputs.",
    "definitions.<name>": "A named sub-expression. Definitions may use each other, in any order.",
    "safe_set.<name>": "A constraint: safe where it is at least 0. With `system.model`, it adds "
    "to the model's.",
    "backup.policy.<input>": "The backup policy, as a function of the state. It is saturated to "
    "the input limits.",
    "backup.terminal_set.<name>": "A constraint of the set that the backup policy reaches and "
    "never leaves: inside where all are at least 0.",
    "backup.policies.<policy>.policy.<input>": "A further backup policy. A fault prefers "
    "`backup.policy`, then these in alphabetical order.",
    "backup.policies.<policy>.terminal_set.<name>": "That policy's own terminal set, in place of "
    "`backup.terminal_set`.",
}
PARAMETERS = tuple(Parameter(key, Kind.EXPRESSION, None, text) for key, text in _MEANINGS.items())
