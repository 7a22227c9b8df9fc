"""One visitor's state on one data page: the data, the run, and the settings that the controls start from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from nmfscope.domains.data import Data
from nmfscope.domains.kind import RECOMMENDED
from nmfscope.domains.parts import Parts
from nmfscope.errors import Choice, InputError
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from nmfscope.studies.separations.table import TASKS
from nmfscope.studies.separations.task import Task
from ui import jobs
from ui.live.panels import Panel


@dataclass(frozen=True)
class View:
    """All that one data page adds to the workbench."""

    kind: str
    title: str
    summary: str
    rank_label: str
    preview: Callable[[Any], list[Panel]]  # of the data, before a run
    live: Callable[[Parts[Any], bool], list[Panel]]  # of a frame, in 600 pixels; True once it stands still
    explore: Callable[[Result, "PageState"], None]  # Streamlit elements for a paused or finished run
    data_controls: Callable[["PageState"], None] | None = None  # further ways to bring data, in the sidebar
    before_run: Callable[["PageState"], None] | None = None  # in the Explore tab, while there is no run
    # Above the run. It is told whether there is one, and gets its result while it rests.
    above: Callable[["PageState", bool, Result | None], None] | None = None
    curve_height: int = 560
    tailor: Callable[[Task, "PageState"], Task] | None = None  # a task's own controls, in the sidebar
    # The separations on offer, the first by default; "" is a free factorization.
    tasks: tuple[str, ...] = ("",)
    free_title: str = "Components"  # of "" among them
    # By title: what the page can show in place of the run.
    screens: Mapping[str, Callable[["PageState", "Request"], None]] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """What the sidebar asks for."""

    plan: Callable[[], Plan]  # raises InputError
    settings: Mapping[str, Any]  # the rank and the keywords of `factorize`, as far as the controls set them
    with_twin: bool
    iterations: int  # that Continue adds
    swapped: Sequence[str] = ()  # why the method is not the preset's


@dataclass
class Refusal:
    """An input that could not be read, kept so that an answer or a further file can settle it."""

    source: Any
    options: dict[str, Any]
    error: InputError


@dataclass
class PageState:
    kind: str
    task: str | None = None  # None until the page has chosen
    data: Data | None = None
    source: Any = None  # what `data` was loaded from; None when it came with a run
    options: dict[str, Any] = field(default_factory=dict)
    own: tuple[Data, Any, dict[str, Any]] | None = None  # the latest of the three that is not a sample
    request: tuple[Any, dict[str, Any]] | None = None  # a source and options to load on the next pass
    refusal: Refusal | None = None
    questions: dict[str, Choice] = field(default_factory=dict)  # asked about this source, by option
    run_id: str | None = None
    rank: int = 1
    preset: str = RECOMMENDED
    settings: Mapping[str, Any] | None = None  # of an adopted run; else the controls start from the preset
    # Counters in the keys of widgets: a new key returns a widget to its default.
    data_version: int = 0
    settings_version: int = 0
    rank_version: int = 0

    def key(self, name: str) -> str:
        """For a widget whose value belongs to this data."""
        return f"{self.kind}:{self.data_version}:{name}"

    @property
    def separation(self) -> Task | None:
        return TASKS.get(self.task or "")

    def has_data_of(self, data: Data) -> bool:
        """A separation's run has the page's X, in a record of its own."""
        return self.data is not None and data.X is self.data.X

    def load(self, source: Any, **options: Any) -> None:
        """Ask for other data. What is loaded stays until that has been read."""
        if source is not self.source and not (self.refusal and source is self.refusal.source):
            self.questions = {}
        self.request = source, {**(self.separation.reading if self.separation else {}), **options}

    def reload(self, data: Data, source: Any, options: dict[str, Any]) -> None:
        """Show data that was read before, perhaps for another task."""
        of_tasks = [item for task in TASKS.values() for item in task.reading.items()]
        own = {name: value for name, value in options.items() if (name, value) not in of_tasks}
        self.load(source, **own)
        if source is None or (self.request and self.request[1] == options):
            self.request = None
            if data is not self.data:
                self.take(data, source, options, self.rank)

    def take(self, data: Data, source: Any, options: dict[str, Any], rank: int | None) -> None:
        self.data, self.source, self.options, self.refusal = data, source, options, None
        self.data_version += 1
        if not isinstance(source, str):
            self.own = data, source, options
        if rank:
            self.rank, self.preset, self.settings = rank, RECOMMENDED, None
            self.settings_version += 1

    def set_rank(self, rank: int) -> None:
        self.rank, self.rank_version = rank, self.rank_version + 1

    def run(self) -> LiveRun | None:
        found = jobs.find(self.run_id)
        return found if isinstance(found, LiveRun) else None

    def begin(self, run: LiveRun) -> None:
        """Make this the page's run, in place of the last. Raises InputError when the server has no room."""
        jobs.register(run, replacing=self.run_id)
        self.run_id = run.id

    def start(self, run: LiveRun) -> None:
        run.origin = self.source, self.options
        self.begin(run)
        run.start()
        run.wait(0.5, or_until=lambda: run.frame)  # drawing a placeholder first would take longer
        st.rerun()

    def adopt(self, run: LiveRun) -> None:
        """Show a run that did not start from these controls, and set them to match."""
        if not self.has_data_of(run.plan.data):
            self.take(run.plan.data, *run.origin, rank=run.plan.data.known_rank)
        self.run_id, self.task = run.id, run.plan.data.task
        if not self.task:
            self.rank, self.settings = run.plan.settings.rank, run.plan.settings.keywords()
        self.settings_version += 1

    def show_result(self, result: Result) -> None:
        run = LiveRun.opened(result)
        if self.has_data_of(result.data):
            run.origin = self.source, self.options
        self.begin(run)
        self.adopt(run)


def state_for(kind: str) -> PageState:
    return st.session_state.setdefault(f"page_state:{kind}", PageState(kind))


def loaded_data() -> list[Data]:
    """What this visitor has loaded on the data pages, other than samples."""
    states = [each for each in st.session_state.values() if isinstance(each, PageState)]
    return [each.own[0] for each in states if each.own and each.own[0].has_input]
