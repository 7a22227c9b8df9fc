"""A set of independent tasks, and how it runs on local threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from nmfscope.limits import limit

Report = Callable[[Any], None]

# (what all tasks share, one task, report) -> its value. A module-level function, so that a worker can import it.
# It calls report(progress) between its steps: that is where a pause or a stop takes hold.
Work = Callable[[Any, Any, Report], Any]

# (the task's index, its progress). On a cluster progress stays with the worker, and both are None.
Watch = Callable[[int | None, Any], None]

LOCAL = "this machine"


@dataclass(frozen=True)
class Outcome:
    index: int
    value: Any
    worker: str  # seconds from different workers can't be compared


class Executor(Protocol):
    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any], watch: Watch | None = None
    ) -> Iterator[Outcome]:
        """Each task's outcome, as it finishes. `watch` is called often in the caller's thread, and may raise."""


def ignore(progress: Any) -> None:
    pass


@dataclass(frozen=True)
class Threads:
    count: int

    def map(
        self, work: Work, shared: Any, tasks: Sequence[Any], watch: Watch | None = None
    ) -> Iterator[Outcome]:
        """Watched tasks run in turn: they belong to a background job, which has one turn at the cores."""
        if watch or self.count == 1:
            for index, task in enumerate(tasks):
                yield Outcome(index, work(shared, task, partial(watch, index) if watch else ignore), LOCAL)
            return
        pool = ThreadPoolExecutor(self.count)
        try:
            indices = {pool.submit(work, shared, task, ignore): index for index, task in enumerate(tasks)}
            for future in as_completed(indices):
                yield Outcome(indices[future], future.result(), LOCAL)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def in_order(
    work: Work, shared: Any, tasks: Sequence[Any], on: Executor | None = None, report: Report | None = None
) -> Iterator[Any]:
    """The tasks' values. Each task reports its share done, and `report` gets that of the whole."""
    early: dict[int, Any] = {}
    given = 0

    def watch(index: int | None, done: float | None) -> None:
        assert report
        report(min(1.0, (given + len(early) + (done or 0)) / len(tasks)))

    for outcome in (on or Threads(limit("threads"))).map(work, shared, tasks, watch if report else None):
        early[outcome.index] = outcome.value
        while given in early:
            yield early.pop(given)
            given += 1
