"""Runs a race through an executor, one task for each start: in the caller's thread, or in the background."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from nmfscope.arrays import Matrix
from nmfscope.domains.data import Data
from nmfscope.jobs.executors import executor
from nmfscope.jobs.job import Job
from nmfscope.jobs.live import Pace
from nmfscope.runs.sizes import held_bytes
from nmfscope.solvers.algorithm import Algorithm
from nmfscope.solvers.paths.route import path_on_workers
from nmfscope.studies.race.plan import RacePlan
from nmfscope.studies.race.results import Race
from nmfscope.studies.race.trial import Trial, race_path, run_trial
from nmfscope.studies.tasks import Report, Watch

_PATIENCE_SECONDS = 0.05  # a round that takes longer hardly notices a frame being drawn
_LATER_STARTS_SHARE = 0.6  # of the first start's time, for all the others together
_RECENT_ROUNDS, _RECENT_GAP_SECONDS = 4, 0.1


def _trials(plan: RacePlan, scheduler: str | None, watch: Watch | None) -> Iterator[Trial]:
    work = partial(run_trial, path=path_on_workers() if scheduler else race_path(plan))
    for outcome in executor(scheduler, timed=True).map(work, plan, range(plan.starts), watch):
        yield replace(outcome.value, worker=outcome.worker)


def _in_order(trials: list[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: trial.start)


def _share_done(plan: RacePlan, finished: int, running: Trial | None) -> float:
    return (finished + (running.iteration / plan.settings.max_iter if running else 0)) / plan.starts


def race(
    X: Data | Matrix,
    rank: int,
    entrants: str | Sequence[str | Algorithm],
    *,
    seeds: int = 3,
    scheduler: str | None = None,
    report: Report | None = None,
    **options: Any,
) -> Race:
    """Run two to eight algorithms or rules on one objective, from each of `seeds` common starts.

    `options` are those of `RacePlan.of`, such as `beta`, `max_iter` and `seed`. `report` is told the share done.
    """
    plan = RacePlan.of(X, rank, entrants, starts=seeds, **options)
    trials: list[Trial] = []
    watch = (lambda _, running: report(_share_done(plan, len(trials), running))) if report else None
    for trial in _trials(plan, scheduler, watch):
        trials.append(trial)
    return Race(plan, _in_order(trials))


class RaceJob(Job):
    """A race to watch. On a cluster there is no `running` trial: each start arrives whole."""

    def __init__(self, plan: RacePlan, pace: Pace = Pace.WATCH) -> None:
        super().__init__()
        self.plan, self.pace = plan, pace
        self.request: Any = None  # whatever the caller wants to know the race by
        # One attribute, so that a viewer never sees a trial as both finished and running.
        self._state: tuple[Race | None, Trial | None] = None, None
        # Its last few rounds, a moment apart, for a viewer who looks less often.
        self.recent: list[Trial] = []
        self._stepped_at = self._recent_at = 0.0
        self._drawing, self._between = threading.Lock(), threading.Event()

    @contextmanager
    def clocks_stopped(self) -> Iterator[None]:
        """Holds the race between two rounds. Drawing takes Python's lock, and would count as solver time."""
        with self._drawing:
            if self.busy:
                self._between.wait(_PATIENCE_SECONDS)
            yield

    def state(self) -> tuple[Race | None, Trial | None]:
        """The finished starts, and the one that is under way or was stopped."""
        return self._state

    def so_far(self) -> Race | None:
        """The finished starts, or while there is none, the first as far as it has come."""
        finished, running = self._state
        return finished or (Race(self.plan, [running]) if running else None)

    @property
    def share_done(self) -> float:
        finished, running = self._state
        return _share_done(self.plan, len(finished.trials) if finished else 0, running)

    def own_memory(self) -> int:
        recent = _RECENT_ROUNDS * len(self.plan.entrants) * self.plan.run_plan.frame_bytes()
        return self.plan.memory() + recent + held_bytes(self.plan.run_plan.data)

    def work(self) -> None:
        trials: list[Trial] = []
        for trial in _trials(self.plan, None, self._between_rounds):
            trials = _in_order([*trials, trial])
            self._state, self.recent = (Race(self.plan, trials), None), []

    def _between_rounds(self, start: int | None, trial: Trial | None) -> None:
        self._state = self._state[0], trial
        if trial and time.monotonic() - self._recent_at >= _RECENT_GAP_SECONDS:
            self.recent = [*self.recent, trial.as_it_stands()][-_RECENT_ROUNDS:]
            self._recent_at = time.monotonic()

        def due() -> float:
            if trial is None:
                return time.monotonic() + 0.02  # the cluster computes, so give up the core
            share = _LATER_STARTS_SHARE / (self.plan.starts - 1) if start else 1.0
            return self._stepped_at + share * self.pace.delay(trial.iteration, self.plan.settings.max_iter)

        until = due()
        self._between.set()
        self.checkpoint(due if trial else lambda: until)
        with self._drawing:
            self._between.clear()
        self._stepped_at = max(min(due(), time.monotonic()), time.monotonic() - 0.05)
