"""One visitor's runs."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nmfscope.domains.writing import Files, csv_table, slug
from nmfscope.errors import InputError
from nmfscope.jobs.entry import Cause, Entry
from nmfscope.jobs.job import Status
from nmfscope.jobs.live import LiveRun, Origin
from nmfscope.jobs.registry import REGISTRY, Registry
from nmfscope.readers.report import listed
from nmfscope.runs.described import change_between
from nmfscope.runs.result import Result

_MOST_PAUSED = 8  # each holds a thread. Older ones are stopped, and can still be continued
_NEWS = {
    Cause.LIGHTENED: "Memory ran short, so the replay of {} is gone. The results are kept.",
    Cause.CROWDED_OUT: "Memory ran short, so your history lost {}. Pin or download the runs that you need.",
    Cause.EXPIRED: "You were away for long, so the server freed {}. Download the runs that you need.",
}


@dataclass(frozen=True)
class History:
    owner: str
    registry: Registry = REGISTRY

    def _all(self) -> list[LiveRun]:
        return [job for job in self.registry.owned_by(self.owner) if isinstance(job, LiveRun)]

    def runs(self) -> list[LiveRun]:
        """The oldest first."""
        return [run for run in self._all() if not run.entry.deleted_at]

    def keep(self, run: LiveRun, after: LiveRun | None = None) -> None:
        """Add a run, which takes over the names given to the one that it comes `after`, and its place on the page.

        Raises InputError when the server has no room; nothing has changed then.
        """
        every, kind = self._all(), run.plan.data.kind
        before = after or next((each for each in self.runs()[::-1] if each.plan.data.kind == kind), None)
        lost = [loss.number for loss in list(self.registry.losses) if loss.owner == self.owner]
        number = 1 + max([0, *lost, *(each.entry.number for each in every)])
        run.owner = self.owner
        run.entry = Entry(number, change_between(before.described(), run.described()) if before else "")
        makes_way = after if after in every and not after.entry.shelved else None
        if makes_way:
            makes_way.entry.shelved = True
        try:
            self.registry.add(run)
        except InputError:
            if makes_way:
                makes_way.entry.shelved = False
            raise
        if after:
            run.take_names_of(after)
            self.shelve(after)

    def shelve(self, run: LiveRun) -> None:
        """The page has moved on from it. Somebody else's run goes on as it was."""
        if run.owner == self.owner:
            run.entry.shelved = True
            run.pause()
            for each in [each for each in self._all() if each.status is Status.PAUSED][:-_MOST_PAUSED]:
                each.stop()

    def keep_results(self, results: Iterable[Result], origin: Origin, namesake: LiveRun | None) -> list[str]:
        """Each as it arrives, off the page, with the names of `namesake`. Returns their ids."""
        kept = []
        for result in results:
            run = LiveRun.opened(result)
            run.origin = origin
            self.keep(run)
            self.shelve(run)
            if namesake:
                run.take_names_of(namesake)
            kept.append(run.id)
        return kept

    def delete(self, run: LiveRun) -> None:
        self.shelve(run)
        run.entry.deleted_at = time.monotonic()

    def last_deleted(self) -> LiveRun | None:
        deleted = [run for run in self._all() if run.entry.deleted_at]
        return max(deleted, key=lambda run: run.entry.deleted_at or 0, default=None)

    def news(self) -> list[str]:
        """What the server has taken since the owner last acknowledged it."""
        latest = {
            loss.job: loss
            for loss in list(self.registry.losses)
            if loss.owner == self.owner and not loss.is_acknowledged
        }
        return [
            sentence.format(listed(labels))
            for cause, sentence in _NEWS.items()
            if (labels := [loss.label for loss in latest.values() if loss.cause is cause])
        ]

    def acknowledge(self) -> None:
        for loss in list(self.registry.losses):
            loss.is_acknowledged |= loss.owner == self.owner

    def files(self) -> Files:
        """A saved run for each that has a result, and a table of them all."""
        results = {run: result for run in self.runs() if (result := run.result)}
        names = [
            f"{run.entry.number:02}-{slug(run.entry.title or run.plan.data.name)}.nmf" for run in results
        ]
        described = [run.described() for run in results]
        settings = list(dict.fromkeys(label for each in described for label in each))
        columns = [
            names,
            [run.entry.label for run in results],
            *([each.get(label, "") for each in described] for label in settings),
        ]
        numbers = [[each.relative_error or math.nan, each.seconds[-1]] for each in results.values()]
        header = ["File", "Run", *settings, "Relative error", "Seconds"]
        saved: Files = {name: result.to_bytes for name, result in zip(names, results.values(), strict=True)}
        return saved | {"runs.csv": lambda: csv_table(header, columns, np.array(numbers))}
