"""The server's jobs, by id. They outlive a browser's session, within a time and a memory budget."""

import threading
import time
from collections import deque

from nmfscope.errors import InputError
from nmfscope.jobs.entry import Cause, Loss
from nmfscope.jobs.job import Job
from nmfscope.limits import limit, variable

_SWEEP_SECONDS = 5
_IN_USE_SECONDS = 60  # a job that somebody looked at this lately never makes room for another
_ON_SCREEN_SECONDS = 900  # a page at rest sends nothing, so its run may still be looked at; it goes last
_UNDO_SECONDS = 600
_MOST_LOSSES = 10_000


class Registry:
    def __init__(self) -> None:
        self.losses: deque[Loss] = deque(maxlen=_MOST_LOSSES)
        self._jobs: dict[str, Job] = {}
        self._lock = threading.RLock()
        self._sweeper: threading.Thread | None = None

    def add(self, job: Job, replacing: str | None = None) -> None:
        """Make room, free the job that this one replaces, and keep it. A refusal frees nothing."""
        with self._lock:
            others = [each for each in self._jobs.values() if each.id != replacing]
            for each, cause in _room_for(job, others).items():
                self._take_from(each, cause)
            self.drop(replacing)
            self._jobs[job.id] = job
            if self._sweeper is None:
                self._sweeper = threading.Thread(
                    target=self._keep_sweeping, daemon=True, name="nmfscope-expiry"
                )
                self._sweeper.start()

    def find(self, identifier: str | None) -> Job | None:
        """The job, which now counts as watched, or None if it never existed or is gone."""
        job = self._jobs.get(identifier or "")
        if job is None or _is_deleted(job):
            return None
        job.watch()
        return job

    def fate(self, identifier: str) -> Cause | None:
        """Why a run of a history can't be found, where that is known."""
        if identifier in self._jobs:
            return Cause.DELETED
        return next((loss.cause for loss in reversed(list(self.losses)) if loss.job == identifier), None)

    def owned_by(self, owner: str) -> list[Job]:
        """In the order that they came in. None of them counts as watched for this."""
        return [job for job in list(self._jobs.values()) if job.owner == owner]

    def drop(self, identifier: str | None) -> None:
        with self._lock:
            if job := self._jobs.pop(identifier or "", None):
                job.stop()

    def count_busy(self) -> int:
        return sum(job.busy for job in list(self._jobs.values()))

    def sweep(self) -> None:
        """A history lasts as long as its owner comes back to any of it."""
        with self._lock:
            now, jobs = time.monotonic(), sorted(self._jobs.values(), key=lambda each: each.watched_at)
            seen_at = {job.owner: job.watched_at for job in jobs}
            for job in jobs:
                if job.entry and job.entry.deleted_at and now - job.entry.deleted_at > _UNDO_SECONDS:
                    self._take_from(job, Cause.DELETED)
                elif now - (seen_at[job.owner] if job.entry else job.watched_at) > limit(
                    "expire_after_seconds"
                ):
                    self._take_from(job, Cause.EXPIRED)

    def _take_from(self, job: Job, cause: Cause) -> None:
        if job.entry:
            self.losses.append(Loss(job.id, job.owner, job.entry.number, job.entry.label, cause))
        if cause is Cause.LIGHTENED:
            job.lighten()
        else:
            self.drop(job.id)

    def _keep_sweeping(self) -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            self.sweep()


def _is_deleted(job: Job) -> bool:
    return bool(job.entry and job.entry.deleted_at)


def _was_watched(job: Job, within: float) -> bool:
    return not (job.entry and job.entry.shelved) and time.monotonic() - job.watched_at <= within


def _room_for(job: Job, others: list[Job]) -> dict[Job, Cause]:
    """What has to go: first what was deleted, then replays, then the oldest jobs that are not pinned."""
    deleted = [each for each in others if _is_deleted(each)]
    spare = [each for each in others if each not in deleted and not _was_watched(each, _IN_USE_SECONDS)]
    spare.sort(key=lambda each: _was_watched(each, _ON_SCREEN_SECONDS))
    unpinned = [each for each in spare if not (each.entry and each.entry.pinned)]
    steps = [
        *((each, Cause.DELETED) for each in deleted),
        *((each, Cause.LIGHTENED) for each in spare if each.spare_memory()),
        *((each, Cause.CROWDED_OUT) for each in unpinned),
    ]
    own = {each: each.own_memory() for each in (job, *others)}
    taken: dict[Job, Cause] = {}

    def is_short() -> bool:
        shared = {key: size for each in own for key, size in each.shared_memory.items()}
        return sum(own.values()) + sum(shared.values()) > limit("memory_bytes")

    for each, cause in steps:
        if not is_short():
            break
        taken[each] = cause
        if cause is Cause.LIGHTENED:
            own[each] -= each.spare_memory()
        else:
            del own[each]
    if is_short():
        pins = any(each.owner == job.owner for each in spare if each not in unpinned)
        raise InputError(
            f"This run needs about {job.memory() / 2**20:,.0f} MB, and the server's budget of "
            f"{limit('memory_bytes') / 2**20:,.0f} MB has no room for it now. "
            f"{'Unpin or delete a run in your history, crop' if pins else 'Crop'} or bin the data, "
            f"try again in a minute, or start the server with a larger {variable('memory_bytes')}."
        )
    return taken


REGISTRY = Registry()
