"""A factorization in the background: paced, with its plain twin, and with frames kept for replay."""

import math
import secrets
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.matching import inherited_names
from nmfscope.domains.parts import Parts
from nmfscope.domains.thumbnail import thumbnail
from nmfscope.jobs.drivers import Drivers
from nmfscope.jobs.entry import Entry
from nmfscope.jobs.gate import GATE
from nmfscope.jobs.job import Job
from nmfscope.jobs.sharing import Follower, Terms
from nmfscope.readers.report import listed
from nmfscope.runs.described import Described, describe
from nmfscope.runs.look_ahead import LookAhead, Reference
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from nmfscope.runs.sizes import CURVE_ROW_BYTES, held_bytes
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import BREAKDOWNS, FINAL, Curve, Frame

_SAME = {"float32": 3e-7, "float64": 1e-9}  # objectives this close differ by rounding alone
_HISTORY_FRAMES = 48
_HISTORY_BYTES = 32 * 2**20
# For the longer run that gives the reference: of each wait between two steps, and once the run is over.
_AHEAD_SECONDS_A_STEP, _AHEAD_SECONDS_AT_END = 0.02, 1.5

Origin = tuple[Any, dict[str, Any]]  # what `load` was given, to read the data another way


class Pace(Enum):
    """How many seconds a whole run should last, at least."""

    SLOW = 40.0
    WATCH = 9.0
    FULL = 0.0

    def delay(self, done: int, total: int) -> float:
        """Before the next iteration. The rate rises steadily: when 200 are watched, from 15 a second to 30."""
        rise = max(1.0, (total - 200) / 44)
        return min(self.value * rise / (math.log1p(rise) * (total + rise * done)), self.value / 14)

    def smooth_delay(self, done: int, total: int) -> float:
        """Where each iterate is a frame: 100 of them are enough to move as smoothly as 200, in half the time."""
        return self.delay(done, total) * (total / 200 if self is Pace.WATCH and 100 <= total < 200 else 1.0)


@dataclass(frozen=True)
class Lead:
    """When the extrapolated run got to where its plain twin is after `of` iterations."""

    reached_at: int | None  # None: it has not
    of: int
    exact: bool  # False when the iterations just before were not recorded


def _column(rows: list[dict[str, float]], name: str) -> Array:
    return np.array([row[name] for row in rows])


class LiveRun(Job):
    entry: Entry

    def __init__(self, plan: Plan, with_twin: bool = True, pace: Pace = Pace.WATCH) -> None:
        super().__init__()
        self.plan = plan
        self.twin_settings = plan.settings.plain_twin() if with_twin else None
        self.entry = Entry(0, "")
        self.origin: Origin = None, {}
        self.tailoring: dict[str, Any] = {}  # what the controls of a separation held
        self.naming_note = ""  # on the names that it took over from another run
        self.names = list(plan.names) or [""] * plan.part_count
        self.curve, self.twin_curve = Curve(), Curve()
        self.history: list[Frame] = []
        self.frame: Frame | None = None
        self.result: Result | None = None  # while the run is paused or over
        self.iterates = self.id  # runs with the same have the same factors of the same data at each iteration
        self.is_catching_up = False  # on steps that it had shared with other runs
        self._pace = pace
        self._source: Drivers | Follower | None = None  # of its steps
        self._ahead = LookAhead()
        self._first_iteration = 0  # of the stretch being paced
        self._more = 0
        self._stepped_at = 0.0
        self._namesake: tuple[str, Parts[Any]] | None = None  # until there are parts to match with its own
        self._is_light = False  # it holds its result alone, from which it can go on
        self._loaded: dict[int, int] | None = None

    @classmethod
    def opened(cls, result: Result) -> "LiveRun":
        """A saved run, as if it had just finished here."""
        run = cls(result.plan_to_continue(), with_twin=False)
        run.result, run.names, run.curve, run.frame = (
            result,
            result.names,
            result.curve(),
            result.last_frame(),
        )
        run._is_light = True
        return run

    def describe_as(self, data: Data, options: dict[str, Any]) -> None:
        """Take another record of the same X, read with these options. Frames, curves and state all stay."""
        self.plan, self.origin, self._loaded = replace(self.plan, data=data), (self.origin[0], options), None
        self.iterates = secrets.token_urlsafe(16)
        if result := self.result:
            self.result = replace(result, data=data)

    def copy(self) -> "LiveRun":
        """For somebody else to steer: from where it rests, or anew while it is under way."""
        if result := self.result:
            other = LiveRun.opened(replace(result, names=list(self.names)))
        else:
            other = LiveRun(self.plan, bool(self.twin_settings), self._pace)
            other.names = list(self.names)
        other.origin, other.tailoring = self.origin, self.tailoring
        return other

    @property
    def notes(self) -> tuple[str, ...]:
        return self.frame.notes if self.frame else ()

    def described(self) -> Described:
        return describe(self.plan.data, self.origin[1] | self.tailoring, (self._driver or self.plan).settings)

    def thumbnail(self) -> bytes | None:
        frame, known = self.frame, self.entry.thumbnail
        if frame and not (known and known[0] == frame.iteration):
            known = self.entry.thumbnail = frame.iteration, thumbnail(self.plan.parts(replace(frame)))
        return known[1] if known else None

    def take_names_of(self, other: "LiveRun") -> None:
        """Once this run is over, each unnamed component gets the name of its match. A recipe keeps its own."""
        if self.plan.data.task or other.plan.data.task:
            return
        if other.frame and any(other.names):
            self._namesake = other.entry.label, other.plan.parts(replace(other.frame), list(other.names))
        else:
            self._namesake = other._namesake
        if self.result:
            self._inherit_names(self.result)

    def _inherit_names(self, result: Result) -> None:
        if not self._namesake:
            return
        (label, named), self._namesake = self._namesake, None
        found = inherited_names(named, result.parts())
        taken = {k: name for k, name in found.items() if not self.names[k]}
        for k, name in taken.items():
            self.names[k] = name
        lost = [name for name in named.own_names if name and name not in (*found.values(), *self.names)]
        said = [f"Names taken over from their matches in {label}: {listed(taken.values())}."] * bool(taken)
        if lost and named.data.name == result.data.name:
            said.append(f"No part here matches {listed(lost)} of {label}.")
        self.naming_note = " ".join(said)

    @property
    def pace(self) -> Pace:
        return self._pace

    @pace.setter
    def pace(self, pace: Pace) -> None:
        if pace is not self._pace:
            self._pace = pace
            self._wake.set()

    @property
    def max_iter(self) -> int:
        return (self._driver or self.plan).settings.max_iter

    @property
    def can_continue(self) -> bool:
        if self._working or self.error or not self.result or not self.plan.data.has_input:
            return False
        return self.result.stop_reason not in FINAL and self.plan.settings.method.can_run

    def extend(self, iterations: int) -> None:
        with self._controls:
            if self.can_continue:
                self._more = iterations
                self.start()

    @property
    def _driver(self) -> Driver | None:
        source = self._source
        return source.main if source else None

    @property
    def _is_of_a_sample(self) -> bool:
        """Which is loaded once for everybody."""
        source, options = self.origin
        return isinstance(source, str) and not options

    @property
    def shared_memory(self) -> dict[int, int]:
        if self._loaded is None:
            source, options = self.origin
            self._loaded = {id(each): held_bytes(each) for each in (source, *options.values())}
            if not self._is_of_a_sample:
                self._loaded[id(self.plan.data.X)] = held_bytes(self.plan.data)
        steps = self._source
        return self._loaded | steps.memory() if isinstance(steps, Follower) else self._loaded

    def own_memory(self) -> int:
        rows = len(self.curve.rows) + len(self.twin_curve.rows) + sum(map(len, self._ahead.curves))
        # The factors in X's units, in the latest frame and in the result.
        outcome = 2 * self.plan.frame_bytes() + held_bytes(self.plan.given) + rows * CURVE_ROW_BYTES
        return outcome + self.spare_memory()

    def spare_memory(self) -> int:
        if self._is_light:
            return 0
        replay = self._history_length() * self.plan.frame_bytes()
        return replay + self.plan.working_bytes(3 if self.twin_settings else 2)

    def lighten(self) -> None:
        with self._controls:
            self._is_light = True
            if self._working:
                self.stop()  # and `after_work` comes back here
            else:
                self._release()

    def _release(self) -> None:
        if result := self.result:
            self.plan = result.plan_to_continue()
            self.frame = result.last_frame()
        self._source, self._ahead, self.history = None, self._ahead.retired(), []

    def reference(self) -> Reference:
        """What the curves minus the best are measured from."""
        curves = [rows for rows in (*self._ahead.curves, self.curve.rows[:], self.twin_curve.rows[:]) if rows]
        return Reference.of(
            [(_column(rows, "iterations"), _column(rows, "objective")) for rows in curves],
            self.plan.settings.dtype,
        )

    def lead(self, until: float = math.inf) -> Lead | None:
        plain = [row for row in self.twin_curve.rows[:] if row["iterations"] <= until]
        if len(plain) < 2:
            return None
        previous, same = -1, _SAME[self.plan.settings.dtype]
        # What the plain version spends after it has converged is no lead.
        target = next(row for row in plain[1:] if row["objective"] <= plain[-1]["objective"] * (1 + same))
        for row in self.curve.rows[:]:
            if row["iterations"] > target["iterations"]:
                break
            if row["iterations"] and row["objective"] <= target["objective"] * (1 + same):
                return Lead(
                    int(row["iterations"]), int(target["iterations"]), row["iterations"] == previous + 1
                )
            previous = int(row["iterations"])
        return Lead(None, int(target["iterations"]), True)

    def work(self) -> None:
        if not self._driver:
            self._begin()
        if self._more:
            self._own_drivers().extend(self._more)
            self.iterates = secrets.token_urlsafe(16)
        assert self._driver
        self._first_iteration, self._more = self._driver.iteration, 0
        self._stepped_at = time.monotonic()
        while not self._driver.stop_reason:
            self.checkpoint(self._due, gives_way=self._pace is not Pace.FULL)
            self.result = None
            # Keep to the schedule through small delays, but don't rush after a pause.
            self._stepped_at = max(min(self._due(), time.monotonic()), time.monotonic() - 0.05)
            self._advance()
            self._look_ahead(min(self._due(), time.monotonic() + _AHEAD_SECONDS_A_STEP))
        self._look_ahead(time.monotonic() + _AHEAD_SECONDS_AT_END)

    def _advance(self) -> None:
        self._take_over(may_close=False)
        source = self._source
        if not (isinstance(source, Follower) and source.pace == self._pace.value and source.advance()):
            self._own_drivers().advance(record=self._pace is not Pace.FULL)
        self._publish()

    def _take_over(self, may_close: bool) -> None:
        if isinstance(self._source, Follower):
            self._source = self._source.take_over(may_close) or self._source

    def _own_drivers(self) -> Drivers:
        self._take_over(may_close=True)
        if isinstance(self._source, Follower):
            self.is_catching_up, self.iterates = True, secrets.token_urlsafe(16)
            try:
                self._source = self._source.compute_anew(lambda: self.checkpoint(may_rest=False))
            finally:
                self.is_catching_up = False
        assert self._source
        return self._source

    def _exclusively(self) -> AbstractContextManager[object]:
        return self._source.lock if isinstance(self._source, Follower) else nullcontext()

    def _look_ahead(self, until: float) -> None:
        """With time that nobody else is waiting for."""
        drivers = self._source.drivers if isinstance(self._source, Follower) else self._source
        while drivers and time.monotonic() < until and not (self._stopping or GATE.has_queue):
            with self._exclusively():
                if not drivers.look_ahead():
                    return

    def before_resting(self) -> None:
        if self._driver and not self.result:
            if isinstance(self._source, Drivers) and not self.error:
                self._source.catch_up()
            self._publish()
            kkt = bool(self._driver.stop_reason) and not self.error
            with self._exclusively():
                self.result = replace(Result.of(self.plan, self._driver, kkt), names=self.names)

    def after_work(self) -> None:
        self._take_over(may_close=True)
        if self._driver:
            if not self.error:
                with self._exclusively():
                    self._driver.stop()
            self.result = None
            self.before_resting()
            if self._driver.stop_reason in BREAKDOWNS:
                self.error = self._driver.notes[-1]
        if self.result:
            self._inherit_names(self.result)
        if self._is_light:
            self._release()

    def _begin(self) -> None:
        if self.result:
            # It goes on from its factors alone, and a twin from there would not be the plain version.
            self.twin_settings, self._is_light = None, False
        terms = Terms(self.plan, self.twin_settings, self._pace.value)
        # At full speed, the runs of a class are over before they overlap much.
        is_shared = self._is_of_a_sample and self._pace is not Pace.FULL and terms.can_be_shared
        follower = Follower.of(terms, self._history_length()) if is_shared else None
        self._source = follower or Drivers.start(self.plan, self.twin_settings)
        self.iterates = follower.id if follower else secrets.token_urlsafe(16)
        self._publish()

    def _due(self) -> float:
        assert self._driver
        first = self._first_iteration
        return self._stepped_at + self._pace.smooth_delay(
            self._driver.iteration - first, self.max_iter - first
        )

    def _history_length(self) -> int:
        return max(6, min(_HISTORY_FRAMES, _HISTORY_BYTES // self.plan.frame_bytes()))

    def _publish(self) -> None:
        source = self._source
        assert source
        if isinstance(source, Drivers):
            source.measure_error()
        self.curve, self.twin_curve = source.main.curve, source.twin_curve
        self._ahead = (source if isinstance(source, Drivers) else source.drivers).ahead
        frame = source.main.frame
        if self.history and self.history[-1].iteration == frame.iteration:
            return
        # A copy of the frame, which will not hold on to the W and H that a viewer has it form.
        history = [*self.history, replace(frame)]
        if len(history) > self._history_length():
            # Drop the frame that leaves the smallest gap on a logarithmic scale: early ones stay dense.
            logs = np.log([each.iteration + 5 for each in history])
            del history[1 + int(np.argmin(logs[2:] - logs[:-2]))]
        self.history, self.frame = history, frame
