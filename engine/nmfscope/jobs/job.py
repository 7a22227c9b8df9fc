"""Work in a background thread that can be paused, stepped and stopped, and that shares the cores."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import Any

from nmfscope.errors import InputError
from nmfscope.jobs.entry import Entry
from nmfscope.jobs.gate import GATE
from nmfscope.limits import limit
from nmfscope.runs.sizes import held_bytes

_TURN_SECONDS = 0.1  # a job at full speed then goes to the back of the queue, so that it starves nobody
_NOTICEABLE_WAIT = 0.4


class Status(StrEnum):
    RUNNING = "running"
    WAITING = "waiting"
    PAUSED = "paused"
    DONE = "done"
    FAILED = "failed"


class _Stopped(BaseException):
    """Unwinds `work` from a checkpoint."""


class Job:
    """Subclasses write `work`, which calls `checkpoint` between its steps.

    Every control may be called twice and from any thread: a button's callback sometimes fires twice.
    """

    entry: Entry | None = None  # of a job that is kept in its owner's history

    def __init__(self) -> None:
        self.id = secrets.token_urlsafe(16)
        self.owner = ""  # whoever may steer or replace it
        self.error: str | None = None
        self.watched_at = time.monotonic()
        self._wake = threading.Event()
        self._controls = threading.RLock()
        self._thread: threading.Thread | None = None
        self._working = self._paused = self._resting = self._stopping = self._step_wanted = False
        self._turn_began: float | None = None
        self._waiting_since: float | None = None

    def work(self) -> None:
        raise NotImplementedError

    def before_resting(self) -> None:
        """Called in the job's thread when a pause takes hold."""

    def after_work(self) -> None:
        """Called in the job's thread however `work` ended."""

    def memory(self) -> int:
        """About how many bytes the job keeps alive."""
        return self.own_memory() + sum(self.shared_memory.values())

    def own_memory(self) -> int:
        return 0

    @property
    def shared_memory(self) -> Mapping[int, int]:
        """Of what other jobs may hold too, by its id."""
        return {}

    def spare_memory(self) -> int:
        """How much of its own `lighten` would free."""
        return 0

    def lighten(self) -> None:
        """Let go of whatever the job's outcome can do without."""

    def start(self) -> None:
        with self._controls:
            if not self._working:
                self._working, self._paused, self._stopping = True, False, False
                self._thread = threading.Thread(target=self._main, daemon=True, name="nmfscope-job")
                self._thread.start()

    def pause(self) -> None:
        self._signal(_paused=True)

    def resume(self) -> None:
        self._signal(_paused=False, _resting=False)

    def step(self) -> None:
        """Pause, after one more step."""
        self._signal(_paused=True, _step_wanted=True, _resting=False)

    def stop(self) -> None:
        self._signal(_stopping=True, _resting=False)

    def watch(self) -> None:
        """Somebody is looking. A job that nobody watches rests until somebody does."""
        idle = self._unwatched()
        self.watched_at = time.monotonic()
        if idle:
            self._signal(_resting=False)

    def wait(self, timeout: float, or_until: Callable[[], object] = lambda: False) -> bool:
        """Until the job is paused or over. Says whether it got there."""
        deadline = time.monotonic() + timeout
        while self.busy and not or_until() and time.monotonic() < deadline:
            time.sleep(0.003)
        return not self.busy

    @property
    def status(self) -> Status:
        if not self._working:
            return Status.FAILED if self.error else Status.DONE
        if self._resting:
            return Status.PAUSED
        return Status.WAITING if self.place else Status.RUNNING

    @property
    def busy(self) -> bool:
        return self._working and not self._resting

    @property
    def place(self) -> int | None:
        """In the queue for a core, once the wait is long enough to mention."""
        since = self._waiting_since
        return GATE.place(self._wake) if since and time.monotonic() - since > _NOTICEABLE_WAIT else None

    def checkpoint(
        self, due: Callable[[], float] = lambda: 0.0, gives_way: bool = False, may_rest: bool = True
    ) -> None:
        """Return when the next step may run: not paused, past `due` on the monotonic clock, and with a core.

        A job that `gives_way` lets whoever waits go first, so that a crowd of them all move evenly.
        """
        if self._turn_began and (gives_way or time.monotonic() - self._turn_began > _TURN_SECONDS):
            self._give_way()
        while True:
            self._wake.clear()
            if self._stopping:
                raise _Stopped
            if may_rest and self._should_rest():
                self.before_resting()
                self._give_way()
                with self._controls:
                    self._resting = self._should_rest()
                self._wake.wait()
                self._resting = False
            elif not self._step_wanted and (early := due() - time.monotonic()) > 0:
                self._give_way()
                self._wake.wait(early)
            elif GATE.enter(self._wake):
                self._turn_began = self._turn_began or time.monotonic()
                self._step_wanted, self._waiting_since = False, None
                return
            else:
                self._waiting_since = self._waiting_since or time.monotonic()
                self._wake.wait()

    def _signal(self, **flags: bool) -> None:
        with self._controls:
            vars(self).update(flags)
            self._wake.set()

    def _unwatched(self) -> bool:
        return time.monotonic() - self.watched_at > limit("pause_after_seconds")

    def _should_rest(self) -> bool:
        return (self._paused or self._unwatched()) and not (self._step_wanted or self._stopping)

    def _give_way(self) -> None:
        GATE.leave(self._wake)
        self._turn_began = self._waiting_since = None

    def _main(self) -> None:
        for part in (self._checked_work, self.after_work):
            try:
                part()
            except _Stopped:
                pass
            except Exception as error:
                self.error = self.error or _explained(error)
        self._give_way()
        self._working = False

    def _checked_work(self) -> None:
        self.checkpoint()
        self.work()


def _explained(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Crop or bin the data, or lower the rank."
    logging.getLogger("nmfscope").error("A background job failed", exc_info=error)
    return f"The computation failed ({type(error).__name__}: {error}). Try again, or with other settings."


class Call(Job):
    """Any function as a job. It is handed `report(progress)`, which is also its checkpoint."""

    def __init__(self, function: Callable[[Callable[[Any], None]], Any], memory: int = 0) -> None:
        super().__init__()
        self.progress: Any = None
        self.value: Any = None
        self._function, self._memory = function, memory

    def work(self) -> None:
        self.value = self._function(self._report)

    def after_work(self) -> None:
        self._memory = min(self._memory, held_bytes(self.value))

    def own_memory(self) -> int:
        return self._memory

    def _report(self, progress: Any) -> None:
        self.progress = progress
        self.checkpoint()
