"""Slow work says how far it is. Nothing is shown unless a caller has named a watcher."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Task:
    """The worker raises `done` toward `total`, which is 0 for work that cannot be counted."""

    label: str
    total: int = 0
    done: int = 0


Watcher = Callable[[Task], AbstractContextManager[object]]  # entered for as long as a task runs

_watcher: ContextVar[Watcher] = ContextVar("watcher", default=nullcontext)


@contextmanager
def working(label: str, total: int = 0) -> Iterator[Task]:
    """Announce a task of `total` steps to the watcher, if there is one."""
    task = Task(label, total)
    with _watcher.get()(task):
        yield task


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Hand each task that starts meanwhile, in this thread, to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
