"""Lets a bounded number of jobs compute at once, in the order they asked."""

import threading
from collections import deque

from nmfscope.limits import limit


class Gate:
    """A job is known by the event that wakes it when its turn has come."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside: set[threading.Event] = set()
        self._queue: deque[threading.Event] = deque()

    def enter(self, job: threading.Event) -> bool:
        """Whether the job may compute now. If not, it is in the queue."""
        with self._lock:
            if job not in self._inside and job not in self._queue:
                self._queue.append(job)
                self._admit()
            return job in self._inside

    def leave(self, job: threading.Event) -> None:
        with self._lock:
            self._inside.discard(job)
            if job in self._queue:
                self._queue.remove(job)
            self._admit()

    @property
    def has_queue(self) -> bool:
        return bool(self._queue)

    def place(self, job: threading.Event) -> int | None:
        with self._lock:
            return self._queue.index(job) + 1 if job in self._queue else None

    def _admit(self) -> None:
        while self._queue and len(self._inside) < limit("runs_at_once"):
            job = self._queue.popleft()
            self._inside.add(job)
            job.set()


GATE = Gate()
