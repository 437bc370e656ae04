"""A subscription to messages of many megabytes, which a thread of its own takes from DDS.

rclpy copies a message out in one call that holds the interpreter, with `raw=True` too: several
periods for a large map. So the thread calls rcl itself, with the interpreter released. It touches
nothing of the filter's, and the callback runs on the executor's thread like any other.
"""

import ctypes
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.type_support import check_is_valid_msg_type

from backup_cbf_ros.ros.cdr import read_in_place

_WAIT = 100_000_000  # ns between looks at whether to stop
_Address, _Size = ctypes.c_void_p, ctypes.c_size_t
_ALLOCATOR: dict[str, Any] = {  # rcutils_allocator_t: the last argument of each is its state
    "allocate": ctypes.CFUNCTYPE(_Address, _Size, _Address),
    "deallocate": ctypes.CFUNCTYPE(None, _Address, _Address),
    "reallocate": ctypes.CFUNCTYPE(_Address, _Address, _Size, _Address),
    "zero_allocate": ctypes.CFUNCTYPE(_Address, _Size, _Size, _Address),
}
_rcl = ctypes.CDLL(_rclpy.__file__)  # which leads to the very librcl that rclpy uses


class _SerializedMessage(ctypes.Structure):
    """rcl_serialized_message_t."""

    _fields_ = (
        *(("buffer", _Address), ("length", _Size), ("capacity", _Size)),
        *(*_ALLOCATOR.items(), ("state", _Address)),
    )


class _Taker:
    """Lends rcl its memory from NumPy, so that a message lives for as long as any view of it."""

    def __init__(self) -> None:
        self._memory: NDArray[np.uint8] = np.empty(0, np.uint8)
        functions: list[Callable[..., Any]] = [
            lambda size, _: self._resize(None, size),
            lambda address, _: None,
            lambda address, size, _: self._resize(address, size),
            lambda count, size, _: self._resize(None, count * size, np.zeros),
        ]
        self._allocator = [k(f) for k, f in zip(_ALLOCATOR.values(), functions, strict=True)]

    def take(self, subscription: Any) -> NDArray[np.uint8] | None:
        """The next message's bytes, if there is one."""
        message = _SerializedMessage(None, 0, 0, *self._allocator)
        arguments = _Address(subscription.pointer), ctypes.byref(message), None, None
        failed = _rcl.rcl_take_serialized_message(*arguments)
        memory, self._memory = self._memory, np.empty(0, np.uint8)
        if failed:
            _rcl.rcutils_reset_error()
        return None if failed else memory[: message.length]

    def _resize(self, address: int | None, size: int, make: Any = np.empty) -> int | None:
        kept = self._memory[: size if address else 0]
        try:
            self._memory = make(size, np.uint8)
        except MemoryError:
            return None
        self._memory[: len(kept)] = kept
        return int(self._memory.ctypes.data)


class BulkSubscription:
    """The `callback` gets the fields of each message, with its `data` as an array."""

    def __init__(
        self, node: Node, kind: Any, topic: str, callback: Callable[[Any], None], qos: QoSProfile
    ) -> None:
        check_is_valid_msg_type(kind)  # which loads its type support
        self._node, self._kind, self._callback = node, kind, callback
        self._inbox: deque[NDArray[np.uint8]] = deque(maxlen=max(qos.depth, 1))
        self._is_open = True
        with node.handle:  # as `create_subscription` does, but that would tell the executor
            self._handle = _rclpy.Subscription(node.handle, kind, topic, qos.get_c_qos_profile())
        self.thread = threading.Thread(target=self._listen, name=f"take {topic}", daemon=True)
        self.thread.start()

    def close(self) -> None:
        """Deliver no more. Its `thread` then leaves the graph, and ends."""
        self._is_open = False

    def _listen(self) -> None:
        context, taker = self._node.context, _Taker()
        try:
            with context.handle:
                waiting = _rclpy.WaitSet(1, 0, 0, 0, 0, 0, context.handle)
            with self._handle, waiting:
                while self._is_open and context.ok():
                    waiting.clear_entities()
                    waiting.add_subscription(self._handle)
                    waiting.wait(_WAIT)
                    self._pass_on(taker.take(self._handle))
            waiting.destroy_when_not_in_use()
        except Exception:
            if context.ok():
                raise
        finally:
            self._handle.destroy_when_not_in_use()

    def _pass_on(self, content: NDArray[np.uint8] | None) -> None:
        if content is not None:
            self._inbox.append(content)
        if self._inbox and (executor := self._node.executor):  # a map may come before it spins
            executor.create_task(self._deliver)

    def _deliver(self) -> None:
        for _ in range(len(self._inbox) * self._is_open):
            self._callback(read_in_place(self._kind, self._inbox.popleft()))
