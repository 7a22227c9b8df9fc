"""Identical runs that overlap in time are computed once, as when a class presses Run on the same sample.

Each run follows the shared steps at a place of its own, so it pauses and stops alone. One that needs a step
that is no longer kept, or another than the shared one, computes its way there anew: to the same digits,
unless the kernels have been built meanwhile, which changes the rounding.
"""

import copy
import secrets
import threading
from collections.abc import Callable
from dataclasses import fields, replace
from typing import NamedTuple
from weakref import WeakSet

from nmfscope.jobs.drivers import Drivers
from nmfscope.runs.plan import Plan
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Curve
from nmfscope.solvers.settings import Settings

_MOST_ITERATIONS = 1000  # which a follower may have to compute anew
_MOST_WINDOWS = 3  # the pace rises, so a latecomer falls further behind in steps


class Terms(NamedTuple):
    """What runs must have in common."""

    plan: Plan
    twin_settings: Settings | None
    pace: float

    @property
    def can_be_shared(self) -> bool:
        plan, settings = self.plan, self.plan.settings
        is_repeatable = not (settings.method.is_own or settings.max_seconds or plan.given or plan.earlier)
        return is_repeatable and settings.max_iter <= _MOST_ITERATIONS

    def match(self, other: "Terms") -> bool:
        # A separation's run has a record of its own, around the same arrays.
        mine, theirs = self.plan.data, other.plan.data
        return (
            type(mine) is type(theirs)
            and all(getattr(mine, each.name) is getattr(theirs, each.name) for each in fields(mine))
            and self == other._replace(plan=replace(other.plan, data=mine))
        )


def _copied(curve: Curve) -> Curve:
    other = Curve()
    vars(other).update({name: copy.copy(value) for name, value in vars(curve).items()})
    return other


def _as_it_stands(driver: Driver) -> Driver:
    """To read and to stop, but never to advance. It costs little, as factors are not written to."""
    other = copy.copy(driver)
    other.curve, other.notes, other.frame = _copied(driver.curve), driver.notes[:], replace(driver.frame)
    return other


class _Shared:
    def __init__(self, terms: Terms, window: int) -> None:
        self.terms, self.window, self.id = terms, window, secrets.token_urlsafe(16)
        self.lock = threading.RLock()  # over the drivers, and the copy of X that their copies use too
        self.drivers: Drivers | None = None
        self.steps: dict[int, tuple[Driver, Curve]] = {}  # the driver and the twin's curve, by number
        self.count = 0
        self.followers: WeakSet[Follower] = WeakSet()
        self.is_open = True

    def step(self, number: int) -> tuple[Driver, Curve] | None:
        """None if it is not to be had any more."""
        if known := self.steps.get(number):
            return known
        with self.lock:
            if number == self.count:
                self._compute()
            return self.steps.get(number)

    def _compute(self) -> None:
        try:
            if self.drivers:
                self.drivers.advance(record=True)
            else:
                self.drivers = Drivers.start(self.terms.plan, self.terms.twin_settings)
            self.drivers.measure_error()
        except BaseException:  # each of the others meets it on its own
            self.count, self.is_open = -1, False
            raise
        self.steps[self.count] = _as_it_stands(self.drivers.main), _copied(self.drivers.twin_curve)
        self.count += 1
        if self.count > self.window:
            self.is_open = False
            oldest = self.count - _MOST_WINDOWS * self.window
            needed = min(each.number for each in self.followers if each.number >= oldest)
            self.steps = {number: step for number, step in self.steps.items() if number >= needed}


_lock = threading.Lock()
_known: WeakSet[_Shared] = WeakSet()


class Follower:
    """One run's place in a shared one. `main` and `twin_curve` are its own, as they stand there."""

    main: Driver
    twin_curve: Curve

    def __init__(self, shared: _Shared) -> None:
        self._shared, self.number = shared, -1
        self.id, self.lock, self.pace = shared.id, shared.lock, shared.terms.pace

    @classmethod
    def of(cls, terms: Terms, window: int) -> "Follower | None":
        """At the start of a run that is at most `window` steps old, or else of a new one."""
        with _lock:
            shared = next((each for each in _known if each.is_open and each.terms.match(terms)), None)
            _known.add(shared := shared or _Shared(terms, window))
        follower = cls(shared)
        with shared.lock:
            shared.followers.add(follower)
            return follower if shared.is_open and follower.advance() else None

    @property
    def drivers(self) -> Drivers:
        """The shared ones, which may be further on. Use them under `lock`."""
        assert self._shared.drivers
        return self._shared.drivers

    def memory(self) -> dict[int, int]:
        return {id(self._shared): len(self._shared.steps) * self._shared.terms.plan.frame_bytes()}

    def advance(self) -> bool:
        """Whether there was a step to follow."""
        if step := self._shared.step(self.number + 1):
            self.main, self.twin_curve = _as_it_stands(step[0]), step[1]
            self.number += 1
        return bool(step)

    def take_over(self, may_close: bool) -> Drivers | None:
        """The shared drivers, if they are where this run is and nobody else follows them, nor can still join."""
        shared = self._shared
        if len(shared.followers) > 1 or (shared.is_open and not may_close):
            return None
        with shared.lock:
            if len(shared.followers) > 1 or shared.count != self.number + 1:
                return None
            shared.is_open = False
            return shared.drivers

    def compute_anew(self, between_steps: Callable[[], None]) -> Drivers:
        """Drivers of its own, with the curves and the clocks that it has shown so far."""
        terms = self._shared.terms
        own = Drivers.start(terms.plan, terms.twin_settings)
        for _ in range(self.number):
            between_steps()
            own.advance(record=False)
        own.catch_up()
        for driver, curve in [(own.main, self.main.curve), (own.twin, self.twin_curve)]:
            if driver:
                driver.curve, driver.seconds = _copied(curve), curve.rows[-1]["seconds"]
        own.main.frame, own.ahead = self.main.frame, self.drivers.ahead.retired()
        return own
