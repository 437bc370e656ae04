"""The state machine of a ROS 2 managed node, with the ids and labels of `lifecycle_msgs`."""

from enum import IntEnum
from typing import NamedTuple


class State(IntEnum):
    """In lower case, the names are the labels."""

    UNKNOWN = 0
    UNCONFIGURED = 1
    INACTIVE = 2
    ACTIVE = 3
    FINALIZED = 4
    CONFIGURING = 10
    CLEANINGUP = 11
    SHUTTINGDOWN = 12
    ACTIVATING = 13
    DEACTIVATING = 14
    ERRORPROCESSING = 15


class Transition(NamedTuple):
    """An edge of the graph."""

    id: int
    label: str
    start: State
    goal: State


_REQUESTS = [
    Transition(1, "configure", State.UNCONFIGURED, State.CONFIGURING),
    Transition(2, "cleanup", State.INACTIVE, State.CLEANINGUP),
    Transition(3, "activate", State.INACTIVE, State.ACTIVATING),
    Transition(4, "deactivate", State.ACTIVE, State.DEACTIVATING),
    Transition(5, "shutdown", State.UNCONFIGURED, State.SHUTTINGDOWN),
    Transition(6, "shutdown", State.INACTIVE, State.SHUTTINGDOWN),
    Transition(7, "shutdown", State.ACTIVE, State.SHUTTINGDOWN),
]
_OUTCOMES = ("transition_success", "transition_failure", "transition_error")
# For each passing state: the id of its first outcome, and where each of the three leads.
_ENDINGS = {
    State.CONFIGURING: (10, State.INACTIVE, State.UNCONFIGURED, State.ERRORPROCESSING),
    State.CLEANINGUP: (20, State.UNCONFIGURED, State.INACTIVE, State.ERRORPROCESSING),
    State.ACTIVATING: (30, State.ACTIVE, State.INACTIVE, State.ERRORPROCESSING),
    State.DEACTIVATING: (40, State.INACTIVE, State.ACTIVE, State.ERRORPROCESSING),
    State.SHUTTINGDOWN: (50, State.FINALIZED, State.FINALIZED, State.ERRORPROCESSING),
    State.ERRORPROCESSING: (60, State.UNCONFIGURED, State.FINALIZED, State.FINALIZED),
}
GRAPH = _REQUESTS + [
    Transition(first + i, _OUTCOMES[i], start, goal)
    for start, (first, *goals) in _ENDINGS.items()
    for i, goal in enumerate(goals)
]


def leaving(state: State) -> list[Transition]:
    """The transitions that start at `state`."""
    return [each for each in GRAPH if each.start is state]


def route(state: State, number: int, label: str) -> list[Transition]:
    """The steps of a request that succeeds, or none if it is not valid. A label goes first."""
    for each in leaving(state):
        if each.label == label if label else each.id == number:
            return [each, leaving(each.goal)[0]]
    return []
