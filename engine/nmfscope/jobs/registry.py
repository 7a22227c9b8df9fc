"""The server's jobs, by id. They outlive a browser's session, within a time and a memory budget."""

import threading
import time

from nmfscope.errors import InputError
from nmfscope.jobs.job import Job
from nmfscope.limits import limit, variable

_SWEEP_SECONDS = 5
_IN_USE_SECONDS = 60  # a job that somebody looked at this lately never makes room for another


class Registry:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock = threading.RLock()
        self._sweeper: threading.Thread | None = None

    def add(self, job: Job, replacing: str | None = None) -> None:
        """Make room, free the job that this one replaces, and keep it. A refusal frees nothing."""
        with self._lock:
            others = sorted(
                (each for each in self._jobs.values() if each.id != replacing),
                key=lambda each: each.watched_at,
            )
            excess = job.memory() + sum(each.memory() for each in others) - limit("memory_bytes")
            leaving = []
            for each in others:
                if excess > 0 and time.monotonic() - each.watched_at > _IN_USE_SECONDS:
                    leaving.append(each.id)
                    excess -= each.memory()
            if excess > 0:
                raise InputError(
                    f"This run needs about {job.memory() / 2**20:,.0f} MB, and the server's budget of "
                    f"{limit('memory_bytes') / 2**20:,.0f} MB has no room for it now. Crop or bin the data, "
                    f"try again in a minute, or start the server with a larger {variable('memory_bytes')}."
                )
            for identifier in (*leaving, replacing):
                self.drop(identifier)
            self._jobs[job.id] = job
            if self._sweeper is None:
                self._sweeper = threading.Thread(
                    target=self._keep_sweeping, daemon=True, name="nmfscope-expiry"
                )
                self._sweeper.start()

    def find(self, identifier: str | None) -> Job | None:
        """The job, which now counts as watched, or None if it never existed or has expired."""
        job = self._jobs.get(identifier or "")
        if job:
            job.watch()
        return job

    def drop(self, identifier: str | None) -> None:
        with self._lock:
            if job := self._jobs.pop(identifier or "", None):
                job.stop()

    def count_busy(self) -> int:
        return sum(job.busy for job in list(self._jobs.values()))

    def sweep(self) -> None:
        with self._lock:
            for job in list(self._jobs.values()):
                if time.monotonic() - job.watched_at > limit("expire_after_seconds"):
                    self.drop(job.id)

    def _keep_sweeping(self) -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            self.sweep()


REGISTRY = Registry()
