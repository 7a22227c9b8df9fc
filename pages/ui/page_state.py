"""One visitor's state on one data page: the data, the run, and the settings that the controls start from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import streamlit as st

from nmfscope.domains.data import Data
from nmfscope.domains.kind import RECOMMENDED
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import presets
from nmfscope.errors import Choice, InputError
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.link import ON_A_PAGE
from nmfscope.runs.plan import Plan, menu_for
from nmfscope.runs.result import Result
from nmfscope.solvers.algorithm import Parameter
from nmfscope.solvers.settings import rank_parameter
from nmfscope.studies.separations.table import TASKS
from nmfscope.studies.separations.task import Task
from nmfscope.studies.side_by_side import SideBySide
from ui import jobs
from ui.live.panels import Panel

_MOST_UPLOADS = 3


@dataclass(frozen=True)
class View:
    """All that one data page adds to the workbench."""

    kind: str
    title: str
    summary: str
    preview: Callable[[Any], list[Panel]]  # of the data, before a run
    live: Callable[[Parts[Any], bool], list[Panel]]  # of a frame, in 600 pixels; True once it stands still
    explore: Callable[[Result, "PageState"], None]  # Streamlit elements for a paused or finished run
    data_controls: Callable[["PageState"], None] | None = None  # further ways to bring data, in the sidebar
    before_run: Callable[["PageState"], None] | None = None  # in the Explore tab, while there is no run
    # Above the run. It is told whether there is one, and gets its result while it rests.
    above: Callable[["PageState", bool, Result | None], None] | None = None
    curve_height: int = 560
    tailor: Callable[[Task, "PageState"], Task] | None = None  # a task's own controls, in the sidebar
    tailored: Mapping[str, Parameter] = field(default_factory=dict)  # those that a link can set
    compare: Callable[[SideBySide, "PageState"], None] | None = None  # what it adds to a comparison
    drop: Callable[["PageState", str], None] | None = None  # what a click on a row of its cards leaves out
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


class Loaded(NamedTuple):
    data: Data
    source: Any  # None when the data came with a run
    options: dict[str, Any]

    @property
    def identity(self) -> int:
        """The same for each way to read one upload."""
        return id(self.data.X if self.source is None else self.source)


@dataclass
class PageState:
    kind: str
    task: str | None = None  # None until the page has chosen
    data: Data | None = None
    source: Any = None  # what `data` was loaded from; None when it came with a run
    options: dict[str, Any] = field(default_factory=dict)
    uploads: list[Loaded] = field(default_factory=list)  # the latest that are not samples, the newest last
    request: tuple[Any, dict[str, Any]] | None = None  # a source and options to load on the next pass
    refusal: Refusal | None = None
    questions: dict[str, Choice] = field(default_factory=dict)  # asked about this source, by option
    awaited: dict[str, str] = field(
        default_factory=dict
    )  # a link that was made on an upload, for the next one
    run_id: str | None = None
    wants_run: bool = False  # as soon as the request is read
    rank: int = 1
    preset: str = RECOMMENDED
    settings: Mapping[str, Any] | None = None  # of an adopted run; else the controls start from the preset
    tailoring: dict[str, Any] = field(default_factory=dict)  # what the controls of the task hold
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

    def has_source(self, source: Any) -> bool:
        return source is self.source or (isinstance(source, str) and source == self.source)

    def load(self, source: Any, **options: Any) -> None:
        """Ask for other data. What is loaded stays until that has been read."""
        if not self.has_source(source) and not (self.refusal and source is self.refusal.source):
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
            new = Loaded(data, source, options)
            self.uploads = [*(each for each in self.uploads if each.identity != new.identity), new][
                -_MOST_UPLOADS:
            ]
        if rank:
            self.rank, self.preset, self.settings = min(rank, self.highest_rank), RECOMMENDED, None
            self.settings_version += 1

    def own_data(self) -> list[Loaded]:
        """The visitor's uploads, and those that their runs hold."""
        runs = [run for run in jobs.history().runs() if run.plan.data.kind == self.kind]
        of_runs = [Loaded(run.plan.data, *run.origin) for run in runs if not isinstance(run.origin[0], str)]
        return list({each.identity: each for each in (*of_runs, *self.uploads)}.values())

    @property
    def highest_rank(self) -> int:
        assert self.data
        return int(rank_parameter(self.data.X.shape, len(self.data.known_names)).high)

    def use_settings(self, settings: Mapping[str, Any]) -> None:
        """Complete ones. They show as a preset if they are one."""
        assert self.data
        self.settings, self.settings_version = settings, self.settings_version + 1
        for name, preset in presets(self.data).items() if self.data.has_input else ():
            own = menu_for(self.data, name, {**ON_A_PAGE, **preset})[1]
            if all(settings.get(key) == own[key] for key in own.keys() - {"dtype", "record_every"}):
                self.preset, self.settings = name, None
                return

    def set_rank(self, rank: int) -> None:
        self.rank, self.rank_version = rank, self.rank_version + 1

    def run(self) -> LiveRun | None:
        found = jobs.find(self.run_id)
        return found if isinstance(found, LiveRun) else None

    def keep(self, run: LiveRun) -> None:
        """Add it to the history, after the page's run. Raises InputError when the server has no room."""
        jobs.history().keep(run, after=self.run())

    def start(self, run: LiveRun, follow: bool = False) -> None:
        """On the page's data. If the run has other settings than the controls, they can `follow`."""
        run.origin, run.tailoring = (self.source, self.options), dict(self.tailoring) if self.task else {}
        self.keep(run)
        self.run_id = run.id
        if follow:
            self.adopt(run)
        if not run.result:
            run.start()
            run.wait(0.5, or_until=lambda: run.frame)  # drawing a placeholder first would take longer
        st.rerun()

    def adopt(self, run: LiveRun) -> None:
        """Show a run that did not start from these controls, and set them to match."""
        if (shown := self.run()) and shown is not run:
            jobs.history().shelve(shown)
        if jobs.is_mine(run):
            run.entry.shelved = False
        if not self.has_data_of(run.plan.data):
            self.take(run.plan.data, *run.origin, rank=run.plan.data.known_rank)
        self.run_id, self.task, self.request, self.refusal = run.id, run.plan.data.task, None, None
        settings = run.plan.settings
        if self.task:
            self.tailoring = {**run.tailoring, "extrapolate": settings.method.extrapolates}
            self.settings_version += 1
        else:
            self.rank = settings.rank
            self.use_settings(settings.keywords())

    def show_result(self, result: Result, title: str = "") -> None:
        run = LiveRun.opened(result)
        if self.has_data_of(result.data):
            run.origin = self.source, self.options
        self.keep(run)
        run.entry.title = title
        self.adopt(run)


def state_for(kind: str) -> PageState:
    return st.session_state.setdefault(f"page_state:{kind}", PageState(kind))


def loaded_data() -> list[Data]:
    """What this visitor has loaded on the data pages, other than samples."""
    states = [each for each in st.session_state.values() if isinstance(each, PageState)]
    return [own.data for each in states for own in each.uploads if own.data.has_input]
