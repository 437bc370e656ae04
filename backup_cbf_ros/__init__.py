"""A backup-CBF safety filter."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # A checkout finds the built msg/ in the install.
