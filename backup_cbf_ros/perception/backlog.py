"""Work that grows with its input, cut into slices so that no control cycle need wait for it."""

import weakref
from collections import deque
from collections.abc import Generator
from typing import Generic, TypeAlias, TypeVar

Result = TypeVar("Result")
Steps: TypeAlias = Generator[None, None, Result]  # it yields between one slice and the next


class Job(Generic[Result]):
    """To cancel it, let go of it."""

    def __init__(self, steps: Steps[Result]) -> None:
        self._steps, self.is_done = steps, False
        self._error: Exception | None = None

    def advance(self) -> None:
        """Do one slice, unless it is done."""
        if self.is_done:
            return
        try:
            next(self._steps)
        except StopIteration as stop:
            self._result: Result = stop.value
            self.is_done = True
        except Exception as error:
            self._error, self.is_done = error, True

    def result(self) -> Result:
        """What the steps gave, once they are done. What they raised is raised here."""
        if self._error:
            try:
                raise self._error
            finally:
                self._error = None  # or its traceback would hold this job, and its input, in a loop
        return self._result


class Backlog:
    """The jobs in hand. Unless it `is_sliced`, each is done as soon as it is started."""

    def __init__(self) -> None:
        self.is_sliced = False
        self._jobs: deque[weakref.ref[Job[object]]] = deque()

    def __bool__(self) -> bool:
        return bool(self._jobs)

    def start(self, steps: Steps[Result]) -> Job[Result]:
        """Do the first slice, which is all there is to most jobs."""
        job = Job(steps)
        job.advance()
        while not (job.is_done or self.is_sliced):
            job.advance()
        if not job.is_done:
            self._jobs.append(weakref.ref(job))  # type: ignore[arg-type]
        return job

    def advance(self) -> None:
        """Do one slice, of each job in turn."""
        if self._jobs and (job := (entry := self._jobs.popleft())()):
            job.advance()
            if not job.is_done:
                self._jobs.append(entry)


def finish(steps: Steps[Result]) -> Result:
    """Do all the `steps` now."""
    return Backlog().start(steps).result()
