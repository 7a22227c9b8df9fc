"""The path of a whole run: all kernels or none, so that its clock compares like with like."""

import os
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from typing import NamedTuple

from nmfscope.kernels.compiling import cache_folder
from nmfscope.solvers.paths.builder import BUILDER
from nmfscope.solvers.paths.choice import Path, Way, asked_path, current_way, worth_asking_numba

_REVIEW_SECONDS = 0.25


class Rehearsal(NamedTuple):
    """A toy run. It loads or compiles what a real one of its sort needs, so that no clock counts that."""

    sort: Hashable
    run: Callable[[], None]


_passed: set[Hashable] = set()
_failed: dict[Hashable, object] = {}  # with the state of the cache at the time


def _cache_state() -> object:
    with suppress(OSError):
        if folder := cache_folder():
            return set(os.listdir(folder))
    return None


def rehearse(rehearsal: Rehearsal, path: Path) -> bool:
    """Whether all of its kernels are now loaded. Those that are not have been asked for."""
    if rehearsal.sort in _passed:
        return True
    state = _cache_state()
    if path is Path.AUTO and (_failed.get(rehearsal.sort, ()) == state or not worth_asking_numba()):
        return False
    way = Way(path)
    with way:
        rehearsal.run()
    if way.misses:
        _failed[rehearsal.sort] = state
    else:
        _passed.add(rehearsal.sort)
    return not way.misses


def path_on_workers() -> Path:
    """A cluster is for long work, and its workers must agree: so they wait for the compiler."""
    return Path.NUMPY if asked_path() is Path.NUMPY else Path.COMPILED


def prepare_to_time(rehearsal: Rehearsal) -> None:
    """On a worker."""
    if path_on_workers() is Path.COMPILED:
        rehearse(rehearsal, Path.COMPILED)


def _have_kernels(rehearsals: Iterable[Rehearsal]) -> bool:
    return sum(not rehearse(each, Path.AUTO) for each in rehearsals) == 0  # each asks for what it lacks


def common_path(rehearsals: Iterable[Rehearsal]) -> Path:
    """One for runs that are timed against each other, from their first step to their last."""
    if (path := asked_path()) is not Path.AUTO:
        return path
    return Path.COMPILED if _have_kernels(rehearsals) else Path.NUMPY


class Route(Way):
    """A run and its branches. Unless a path is laid down, they keep to NumPy until all their kernels are built."""

    def __init__(self) -> None:
        outer = current_way()
        is_laid_down = outer is not None and not isinstance(outer, Route)
        super().__init__(outer.path if outer and is_laid_down else asked_path())
        self._is_free = self.path is Path.AUTO and not is_laid_down
        self._rehearsals: dict[Hashable, Rehearsal] = {}
        self._reviewed_at = time.monotonic()

    def admit(self, rehearsal: Rehearsal) -> None:
        self._rehearsals[rehearsal.sort] = rehearsal
        if self._is_free:
            self._choose()
        elif self.path is not Path.NUMPY:
            rehearse(rehearsal, self.path)
        elif asked_path() is Path.AUTO:
            rehearse(rehearsal, Path.AUTO)  # so that the next run has its kernels

    def after_step(self, seconds: float) -> None:
        if self._rehearsals and (self.path is Path.NUMPY or self.misses):
            BUILDER.count(seconds)
            if time.monotonic() - self._reviewed_at > _REVIEW_SECONDS:
                self._reviewed_at = time.monotonic()
                if self._is_free:
                    self._choose()

    def _choose(self) -> None:
        self.path = Path.AUTO if _have_kernels(self._rehearsals.values()) else Path.NUMPY


class Untimed(Way):
    """Steps that no clock compares, and so need no rehearsal: they try the kernels now and then."""

    def __init__(self) -> None:
        self._asked = outer.path if (outer := current_way()) else asked_path()
        super().__init__(self._asked)
        self._stepped_at = time.monotonic()
        self._review()

    def after_step(self) -> None:
        if self._asked is Path.AUTO and (self.path is Path.NUMPY or self.misses):
            now = time.monotonic()
            BUILDER.count(now - self._stepped_at)
            self.path, self._stepped_at = Path.NUMPY, now
            if now - self._reviewed_at > _REVIEW_SECONDS:
                self._review()

    def _review(self) -> None:
        self._reviewed_at, self.misses = self._stepped_at, 0
        if self._asked is Path.AUTO:
            self.path = Path.AUTO if worth_asking_numba() else Path.NUMPY
