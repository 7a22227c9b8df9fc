"""Runs a race through an executor, one task for each start: in the caller's thread, or in the background."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from nmfscope.arrays import Matrix
from nmfscope.domains.data import Data
from nmfscope.runs.executor import Report, Watch, executor
from nmfscope.runs.job import Job
from nmfscope.runs.live import Pace
from nmfscope.runs.race.course import Course
from nmfscope.runs.race.heat import Heat, run_heat
from nmfscope.runs.race.results import Race
from nmfscope.runs.sizes import held_bytes

_PATIENCE_SECONDS = 0.05  # a round that takes longer hardly notices a frame being drawn
_LATER_STARTS_SHARE = 0.6  # of the first start's time, for all the others together


def _heats(course: Course, scheduler: str | None, watch: Watch | None) -> Iterator[Heat]:
    for outcome in executor(scheduler, timed=True).map(run_heat, course, range(course.starts), watch):
        yield replace(outcome.value, worker=outcome.worker)


def _in_order(heats: list[Heat]) -> list[Heat]:
    return sorted(heats, key=lambda heat: heat.start)


def _share_done(course: Course, finished: int, running: Heat | None) -> float:
    return (finished + (running.iteration / course.settings.max_iter if running else 0)) / course.starts


def race(
    X: Data | Matrix, rank: int, entrants: str | Sequence[str], *,
    scheduler: str | None = None, report: Report | None = None, **options: Any,
) -> Race:  # fmt: skip
    """`options` are those of `Course.of`. `report` is told the share done."""
    course = Course.of(X, rank, entrants, **options)
    heats: list[Heat] = []
    watch = (lambda _, running: report(_share_done(course, len(heats), running))) if report else None
    for heat in _heats(course, scheduler, watch):
        heats.append(heat)
    return Race(course, _in_order(heats))


class RaceJob(Job):
    """A race to watch. On a cluster there is no `running` heat: each start arrives whole."""

    def __init__(self, course: Course, pace: Pace = Pace.WATCH) -> None:
        super().__init__()
        self.course, self.pace = course, pace
        self.request: Any = None  # whatever the caller wants to know the race by
        # One attribute, so that a viewer never sees a heat as both finished and running.
        self._state: tuple[Race | None, Heat | None] = None, None
        self._stepped_at = 0.0
        self._drawing, self._between = threading.Lock(), threading.Event()

    @contextmanager
    def clocks_stopped(self) -> Iterator[None]:
        """Holds the race between two rounds. Drawing takes Python's lock, and would count as solver time."""
        with self._drawing:
            if self.busy:
                self._between.wait(_PATIENCE_SECONDS)
            yield

    def state(self) -> tuple[Race | None, Heat | None]:
        """The finished starts, and the one that is under way or was stopped."""
        return self._state

    def so_far(self) -> Race | None:
        """The finished starts, or while there is none, the first as far as it has come."""
        finished, running = self._state
        return finished or (Race(self.course, [running]) if running else None)

    @property
    def share_done(self) -> float:
        finished, running = self._state
        return _share_done(self.course, len(finished.heats) if finished else 0, running)

    def memory(self) -> int:
        return self.course.memory() + held_bytes(self.course.plan.data)

    def work(self) -> None:
        heats: list[Heat] = []
        for heat in _heats(self.course, None, self._between_rounds):
            heats = _in_order([*heats, heat])
            self._state = Race(self.course, heats), None

    def _between_rounds(self, start: int | None, heat: Heat | None) -> None:
        self._state = self._state[0], heat

        def due() -> float:
            if heat is None:
                return time.monotonic() + 0.02  # the cluster computes, so give up the core
            share = _LATER_STARTS_SHARE / (self.course.starts - 1) if start else 1.0
            return self._stepped_at + share * self.pace.delay(heat.iteration, self.course.settings.max_iter)

        until = due()
        self._between.set()
        self.checkpoint(due if heat else lambda: until)
        with self._drawing:
            self._between.clear()
        self._stepped_at = max(min(due(), time.monotonic()), time.monotonic() - 0.05)
