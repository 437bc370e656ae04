"""The services and the events of a managed node.

rclpy's LifecycleNode must be chosen before the configuration is read, and on Humble a request for
a transition that is not valid raises out of the executor, which would end the filter.
"""

from collections.abc import Callable
from typing import Any

from lifecycle_msgs import msg, srv
from rclpy.node import Node

from backup_cbf_ros.ros.bond import Bond
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.runtime.lifecycle import GRAPH, State, Transition, leaving, route

_DEPTH = 10


class Lifecycle:
    """Starts unconfigured, and tells `activate` after each transition whether it is active.

    The configuration was checked at start, so no valid transition can fail.
    """

    def __init__(self, node: Node, clock: NodeClock, activate: Callable[[bool], None]) -> None:
        self._clock, self._logger, self._activate = clock, node.get_logger(), activate
        self._state = State.UNCONFIGURED
        self.bond = Bond(node, clock)
        self._events = node.create_publisher(msg.TransitionEvent, "~/transition_event", _DEPTH)
        for kind, name, answer in (
            (srv.ChangeState, "change_state", self._change_state),
            (srv.GetState, "get_state", self._get_state),
            (srv.GetAvailableStates, "get_available_states", self._get_states),
            (srv.GetAvailableTransitions, "get_available_transitions", self._get_transitions),
            (srv.GetAvailableTransitions, "get_transition_graph", self._get_graph),
        ):
            node.create_service(kind, f"~/{name}", answer)

    def _change_state(self, request: Any, response: Any) -> Any:
        asked = request.transition
        if not (steps := route(self._state, asked.id, asked.label)):
            name, state = asked.label or asked.id, self._state.name.lower()
            self._logger.warning(f"the lifecycle has no transition {name!r:.40} from {state}")
            return response
        self._announce(steps[0])
        self._state = steps[-1].goal
        self._activate(self._state is State.ACTIVE)
        self.bond.hold(self._state is State.ACTIVE)
        self._announce(steps[-1])
        response.success = True
        return response

    def _get_state(self, request: Any, response: Any) -> Any:
        response.current_state = _state(self._state)
        return response

    def _get_states(self, request: Any, response: Any) -> Any:
        response.available_states = [_state(each) for each in State]
        return response

    def _get_transitions(self, request: Any, response: Any) -> Any:
        response.available_transitions = [_described(each) for each in leaving(self._state)]
        return response

    def _get_graph(self, request: Any, response: Any) -> Any:
        response.available_transitions = [_described(each) for each in GRAPH]
        return response

    def _announce(self, step: Transition) -> None:
        event = _described(step, msg.TransitionEvent)
        if hasattr(event, "timestamp"):  # in nanoseconds, where the message has no `stamp`
            event.timestamp = self._clock.ros_nanoseconds()
        else:
            self._clock.stamp(event)
        self._events.publish(event)


def _state(state: State) -> Any:
    return msg.State(id=state.value, label=state.name.lower())


def _described(step: Transition, kind: Any = msg.TransitionDescription) -> Any:
    transition = msg.Transition(id=step.id, label=step.label)
    return kind(transition=transition, start_state=_state(step.start), goal_state=_state(step.goal))
