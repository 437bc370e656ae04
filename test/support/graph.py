"""A private ROS graph: node processes, and a probe in this process that talks to them over DDS."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces import srv
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy

from backup_cbf_ros.ros.isolation import private_domain

PATIENCE = 180.0  # s for anything to happen, a first compile on a busy machine included
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
OK, WARN, ERROR = 0, 1, 2
NODE = (sys.executable, "-m", "backup_cbf_ros", "node")


def ros_arguments(parameters=None, remaps=None):
    arguments = ["--ros-args"]
    for name, value in (parameters or {}).items():
        arguments += ["-p", f"{name}:={str(value).lower() if isinstance(value, bool) else value}"]
    for name, topic in (remaps or {}).items():
        arguments += ["-r", f"{name}:={topic}"]
    return arguments


class Process:
    def __init__(self, command, log_path, environment):
        self._log_path = log_path
        with log_path.open("w") as log:
            self._process = subprocess.Popen(
                command, stdout=log, stderr=log, env=os.environ | environment, cwd=log_path.parent
            )
        self.poll, self.send_signal = self._process.poll, self._process.send_signal
        self.pid = self._process.pid

    @property
    def log(self):
        return self._log_path.read_text()

    def stop(self, number=signal.SIGTERM):
        self.send_signal(number)
        try:
            return self._process.wait(PATIENCE)
        finally:
            self._process.kill()


class Stream:
    """Publishes `message` over and over. Set it to another, to a function, or to None."""

    def __init__(self, node, kind, topic, message, rate, qos):
        self.message = message
        self.publisher = node.create_publisher(kind, topic, qos)
        self._timer = node.create_timer(1 / rate, self._publish)

    def _publish(self):
        if self.message is not None:
            self.publisher.publish(self.message() if callable(self.message) else self.message)


class Report:
    """One DiagnosticStatus."""

    def __init__(self, status, stamp):
        self.stamp = stamp
        self.level, self.message = ord(status.level), status.message
        self.name, self.hardware_id = status.name, status.hardware_id
        self.values = {pair.key: pair.value for pair in status.values}
        self.text = " ".join([self.message, *self.values.values()])

    def __repr__(self):
        return f"{self.name} {self.level} {self.message} {self.values}"


class Graph:
    def __init__(self, node, executor, folder, stack):
        self.node, self._executor, self._folder, self._stack = node, executor, folder, stack
        self._processes, self._clients = [], {}
        self.reports = []
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)

    def start(self, parameters=None, remaps=None, *more, command=NODE, environment=None):
        """Start a node. It is ended with the graph."""
        arguments = [*command, *ros_arguments(parameters, remaps), *map(str, more)]
        log = self._folder / f"node{len(self._processes)}.log"
        process = Process(arguments, log, environment or {})
        self._processes.append(process)
        self._stack.callback(process.stop)
        return process

    def stream(self, kind, topic, message=None, rate=50.0, qos=10):
        return Stream(self.node, kind, topic, message, rate, qos)

    def record(self, kind, topic, qos=1000):
        """A list that grows by each message on the topic."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def spin_until(self, condition, patience):
        deadline = time.monotonic() + patience
        while not (found := condition()) and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.02)
        return found

    def wait_for(self, condition, explain=lambda: ""):
        """Spin until `condition()` is true, and give its value."""
        found = self.spin_until(lambda: condition() or self._has_crashed(), PATIENCE)
        logs = "\n".join(process.log for process in self._processes)
        assert found and not self._has_crashed(), f"{explain()}\n{self.reports[-1:]}\n{logs}"
        return found

    def next(self, messages, condition=lambda message: True):
        """The first message from now on that meets the condition."""
        start = len(messages)
        found = self.wait_for(
            lambda: [each for each in messages[start:] if condition(each)], lambda: messages[-1:]
        )
        return found[0]

    def collect(self, messages, count):
        """The next `count` messages."""
        start = len(messages)
        self.wait_for(lambda: len(messages) >= start + count, lambda: messages[-1:])
        return messages[start : start + count]

    def report(self, level, *words):
        """The next report of that level which holds all the words."""
        return self.next(
            self.reports, lambda each: each.level == level and all(w in each.text for w in words)
        )

    def call(self, kind, service, **request):
        name = f"/safety_filter/{service}"
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.wait_for(self._clients[name].service_is_ready)
        for _ in range(int(PATIENCE / 5)):  # DDS drops a reply to a client it has yet to discover
            future = self._clients[name].call_async(kind.Request(**request))
            if self.spin_until(future.done, 5.0):
                return future.result()
        raise AssertionError(f"no answer from {name}")

    def set(self, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(srv.SetParameters, "set_parameters", parameters=[change]).results[0]

    def set_atomically(self, values):
        changes = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        kind = srv.SetParametersAtomically
        return self.call(kind, "set_parameters_atomically", parameters=changes).result

    def get(self, name):
        value = self.call(srv.GetParameters, "get_parameters", names=[name]).values[0]
        message = Parameter(name).to_parameter_msg()
        message.value = value
        return Parameter.from_parameter_msg(message).value

    def _has_crashed(self):
        return any(process.poll() for process in self._processes)

    def _on_diagnostics(self, message):
        self.reports += [Report(status, message.header.stamp) for status in message.status]


@contextmanager
def private_graph(folder):
    with ExitStack() as stack:
        stack.enter_context(private_domain())
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.shutdown)
        node = rclpy.create_node("probe", context=context, start_parameter_services=False)
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        stack.callback(executor.shutdown)
        yield Graph(node, executor, folder, stack)


@contextmanager
def peer(name):
    """Another node in the graph, with a context of its own: each allows a topic only one type.

    Gives the node, and a function that runs its callbacks once.
    """
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    node = rclpy.create_node(name, context=context, start_parameter_services=False)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield node, lambda: executor.spin_once(timeout_sec=0.0)
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
