"""Errors that a user can act on."""


class BackupCbfError(Exception):
    """Bad input. The message names the cause, so the command line shows it with no traceback."""


class ConfigError(BackupCbfError, ValueError):
    """A configuration or a model that cannot be used."""
