"""The node, with a filter that raises on demand: run it as a script."""

import sys

from backup_cbf_ros.ros.main import main
from backup_cbf_ros.ros.status import StatusTopics
from backup_cbf_ros.safety_filter import SafetyFilter

BREAKS_FILTER = 0.123  # as the first value of a command
BREAKS_BACKUP_TOO = 0.456  # as the first value of a state
BREAKS_STATUS = 0.789  # as the first value of a command, and then for good


def _raising(method, is_cursed):
    def call(self, state, other, **times):
        if is_cursed(state, other):
            raise ZeroDivisionError("a planted fault")
        return method(self, state, other, **times)

    return call


def _breaking_for_good(publish):
    broken = False

    def call(self, cycle, frame):
        nonlocal broken
        broken = broken or BREAKS_STATUS in (cycle.command_in or ())
        if broken:
            raise OverflowError("a lasting fault")
        publish(self, cycle, frame)

    return call


if __name__ == "__main__":
    StatusTopics.publish = _breaking_for_good(StatusTopics.publish)
    SafetyFilter.filter = _raising(
        SafetyFilter.filter, lambda x, u: u[0] == BREAKS_FILTER or x[0] == BREAKS_BACKUP_TOO
    )
    SafetyFilter.fallback = _raising(
        SafetyFilter.fallback, lambda x, _: x and x[0] == BREAKS_BACKUP_TOO
    )
    sys.exit(main())
