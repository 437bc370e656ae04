"""Errors that a user can act on."""


class BackupCbfError(Exception):
    """Bad input. The message names the cause, so the command line shows it with no traceback."""


class ConfigError(BackupCbfError, ValueError):
    """A configuration or a model that cannot be used.

    Args:
        message: What is wrong, and how to mend it.
        key: The dotted key at fault, by which a file's line is found; empty if there is none.
    """

    def __init__(self, message: str = "", key: str = "") -> None:
        super().__init__(message)
        self.key = key


class MissingDocumentError(ConfigError):
    """The long text under `key` was not given. A node can still get it from a topic."""
