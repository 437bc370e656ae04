"""Progress on standard error: a bar in a terminal, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tqdm import tqdm

from backup_cbf_ros.codegen.progress import Task

_PATIENCE = 0.5  # s: quicker work is not worth a word
_REDRAW, _REPEAT = 0.2, 10.0  # s between two bars, and between two lines


@contextmanager
def shown(task: Task) -> Iterator[None]:
    """A thread draws it, so that the clock runs on through a long step such as a compile."""
    over = threading.Event()
    thread = threading.Thread(target=_follow, args=(task, over), daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _follow(task: Task, over: threading.Event) -> None:
    if not over.wait(_PATIENCE):
        with suppress(OSError):  # a closed pipe is no reason to give up the work
            (_draw_bar if sys.stderr.isatty() else _write_lines)(task, over)


def _draw_bar(task: Task, over: threading.Event) -> None:
    layout = "{desc}: " + "{percentage:3.0f}%|{bar}| " * bool(task.total) + "{elapsed}"
    with tqdm(desc=task.label, total=task.total or None, bar_format=layout, leave=False) as bar:
        while not over.wait(_REDRAW):
            bar.n = task.done
            bar.refresh()


def _write_lines(task: Task, over: threading.Event) -> None:
    started = time.monotonic()
    print(f"{task.label} ...", file=sys.stderr, flush=True)
    while not over.wait(_REPEAT):
        share = f"{task.done / task.total:.0%} after " if task.total else ""
        seconds = time.monotonic() - started
        print(f"{task.label}: {share}{seconds:.0f} s", file=sys.stderr, flush=True)
