"""`separate`: from an input and the name of a task to its sources."""

from dataclasses import dataclass
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.loading import load
from nmfscope.domains.registry import KINDS
from nmfscope.domains.writing import Files
from nmfscope.errors import InputError
from nmfscope.runs.result import Result
from nmfscope.shown import Shown
from nmfscope.studies.separations.table import TASKS
from nmfscope.studies.separations.task import Sources, Task


@dataclass(frozen=True, eq=False, repr=False)
class Separation(Shown):
    sources: Sources
    result: Result  # the run behind it
    notes: tuple[str, ...]  # on the reading, the run and the outcome

    def files(self) -> Files:
        """By relative name, a function that returns the file's bytes."""
        return TASKS[self.result.data.task].files(self.result.data, self.sources)

    def __repr__(self) -> str:
        return f"<{self.result.data.name!r} separated into {', '.join(self.sources)}>"


def separate(source: Any, task: str, **reading_options: Any) -> Separation:
    """Split an input into named sources. `source` and `reading_options` are those of `load`, or loaded data.

    The tasks for a recording are "drums" (and the rest), "kit" (kick, snare and cymbals), "speech" (and noise),
    and "example", with solos="flute=9-13" for where a source plays alone.
    That for a video is "background" (and the foreground, which is the video minus it).
    """
    if not isinstance(task, str) or task not in TASKS:
        raise InputError(f"There is no task {task!r}. Choose from {', '.join(TASKS)}.")
    chosen = TASKS[task]
    result = chosen.run(_data_for(chosen, source, reading_options))
    parts = result.parts()
    return Separation(
        chosen.sources(parts), result, (*result.data.notes, *result.notes, *chosen.notes(parts))
    )


def _data_for(task: Task, source: Any, options: dict[str, Any]) -> Data:
    kind = source.kind if isinstance(source, Data) else options.pop("kind", None) or task.kind
    if kind != task.kind:
        raise InputError(f"The task {task.name} needs {KINDS[task.kind].noun}, not {kind}. Give it one.")
    if not isinstance(source, Data):
        return load(source, kind, **{**task.reading, **options})
    if options:
        raise InputError(f"This data is loaded already. Give {next(iter(options))} to load instead.")
    return task.adapt(source) if source.has_input else source
