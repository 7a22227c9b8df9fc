"""The URL of a data page: it always carries the set-up, and the run's id, which is what outlives a reload."""

from urllib.parse import urlencode

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nmfscope.domains.registry import KINDS
from nmfscope.errors import InputError
from nmfscope.jobs.entry import Cause
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.jobs.registry import REGISTRY
from nmfscope.runs.link import (
    ITERATIONS,
    SWITCH,
    Link,
    linked_reading,
    linked_settings,
    reading_link,
    refused,
    settings_link,
    text_of,
    value_of,
)
from nmfscope.runs.result import Result
from nmfscope.solvers.algorithm import Parameter
from nmfscope.solvers.settings import rank_parameter
from ui import jobs
from ui.handed import handed, handed_as
from ui.method_picker import WITH_TWIN
from ui.page_state import PageState, Request, View
from ui.screens import screen_key
from ui.source import FIRST_RANK, first_sample, read_request
from ui.task_controls import choose_task
from ui.wording import of_a_run

_OF_THE_PAGE = ("run", "sample", "data", "open", "task", "view", "twin", "pace")
_OF_TRACKERS = ("utm_", "fbclid", "gclid")
_OF_A_TASK = {"max_iter": ITERATIONS, "extrapolate": SWITCH}
_PACES = {pace.name.lower(): pace for pace in Pace}
_OWN = "own"
_FATES = {
    Cause.DELETED: "That run was deleted.",
    Cause.CROWDED_OUT: "That run is gone: the server ran short of memory, and it was not pinned.",
    Cause.EXPIRED: "That run has expired: its owner had not been back for long.",
    None: "This server has no such run. It may have been restarted since the link was made.",
}
_NEEDS_UPLOAD = (
    "This link was made on an uploaded file, which it can't carry. Upload it, and the settings apply."
)


def pace_key(view: View) -> str:
    return f"{view.kind}:pace"


def follow_link(view: View, page_state: PageState) -> None:
    """Set the page up as its URL says, unless the page wrote that URL itself."""
    link, context = st.query_params.to_dict(), get_script_run_ctx()
    # The browser sends its URL with each click, and that may be one that the page has moved on from.
    is_own = urlencode(link) in st.session_state.setdefault(f"{view.kind}:links", set())
    if link and (not is_own or getattr(context, "is_history_navigation", False)):
        st.session_state[f"{view.kind}:link problems"] = _apply(view, page_state, link)
    elif page_state.run_id and not page_state.run():
        st.session_state[f"{view.kind}:link problems"] = [_FATES.get(REGISTRY.fate(page_state.run_id))]
        page_state.run_id = None
    if page_state.task is None:
        page_state.task = view.tasks[0]
    if problems := st.session_state.get(f"{view.kind}:link problems"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning("  \n".join(of_a_run(each, view.kind) for each in problems))
            st.button("Dismiss", "link:dismiss", on_click=problems.clear)


def apply_awaited(view: View, page_state: PageState) -> None:
    if page_state.awaited and isinstance(page_state.source, list):
        link, page_state.awaited = page_state.awaited, {}
        st.session_state[f"{view.kind}:link problems"] = _apply_settings(view, page_state, link)
        st.rerun()


def _apply(view: View, page_state: PageState, link: Link) -> list[str]:
    """Returns what the visitor has to be told."""
    problems = _apply_switches(view, link)
    run = jobs.find(link.get("run"))
    if isinstance(run, LiveRun) and run.plan.data.kind == view.kind:
        page_state.adopt(run)
        return problems + _apply_settings(view, page_state, link)
    if "run" in link:
        problems.append(f"{_FATES.get(REGISTRY.fate(link['run']))} Press Run to start anew.")
    if "open" in link:
        try:
            if _open_handed(page_state, link["open"]):
                return problems
        except InputError as error:
            problems.append(str(error))
    if (shown := page_state.run()) and "sample" in link:
        jobs.history().shelve(shown)
        page_state.run_id = None
    task = link.get("task", "" if link.keys() & {"rank", "algorithm"} else page_state.task or view.tasks[0])
    if task not in view.tasks:
        problems.append(refused("task", task, "This page has no such task."))
        task = view.tasks[0]
    if task != page_state.task:
        choose_task(page_state, task)
    if link.get("data") == _OWN:
        if page_state.data is None or isinstance(page_state.source, str):
            page_state.awaited = link
            return [*problems, _NEEDS_UPLOAD]
    else:
        problems += _apply_data(page_state, link)
    return problems + _apply_settings(view, page_state, link)


def _open_handed(page_state: PageState, name: str) -> bool:
    """Whether it is a run, which brings its own task and settings."""
    found = handed(name)
    if (found.data if isinstance(found, Result) else found).kind != page_state.kind:
        raise InputError(
            "What this link opens belongs on another page. Use the address that nmfscope.show gave."
        )
    if isinstance(found, Result):
        page_state.show_result(found)
    elif found is not page_state.data:
        page_state.request = None
        page_state.take(found, None, {}, found.known_rank or FIRST_RANK)
    return isinstance(found, Result)


def _apply_switches(view: View, link: Link) -> list[str]:
    switches: dict[str, tuple[str, dict[str, object]]] = {
        "view": (screen_key(view), {title.lower(): title for title in view.screens}),
        "twin": (WITH_TWIN, {"true": True, "false": False}),
        "pace": (pace_key(view), dict(_PACES)),
    }
    st.session_state[screen_key(view)], problems = "", []
    for name, (key, values) in switches.items():
        if link.get(name, "").lower() in values:
            st.session_state[key] = values[link[name].lower()]
        elif name in link:
            problems.append(refused(name, link[name], f"It can be: {', '.join(values) or 'nothing here'}."))
    return problems


def _apply_data(page_state: PageState, link: Link) -> list[str]:
    kind = KINDS[page_state.kind]
    options, problems = linked_reading(kind, link)
    name = link.get("sample", link.get("data", "")).removeprefix("sample:")
    if name and name not in kind.samples:
        problems.append(refused("sample", name, f"This page's samples are: {', '.join(kind.samples)}."))

    def objection(some: dict[str, object]) -> InputError | None:
        page_state.load(source, **some)
        read_request(page_state)
        refusal, page_state.refusal = page_state.refusal, None
        return refusal.error if refusal else None

    source = f"sample:{name}" if name in kind.samples else first_sample(page_state)
    if not (name or options):
        read_request(page_state)
    elif objection(options):
        accepted: dict[str, object] = {}
        objection(accepted)
        for option, value in options.items():
            if error := objection({**accepted, option: value}):
                problems.append(refused(option, link[option], error))
            else:
                accepted[option] = value
    return problems


def _apply_settings(view: View, page_state: PageState, link: Link) -> list[str]:
    data, others = page_state.data, (*_OF_THE_PAGE, *KINDS[view.kind].option_names)
    if data is None or not data.has_input:
        return []
    rest = {
        name: text for name, text in link.items() if name not in others and not name.startswith(_OF_TRACKERS)
    }
    if page_state.task:
        values, problems = _checked(rest, {**_OF_A_TASK, **view.tailored})
        page_state.tailoring |= values
        page_state.settings_version += 1
        return problems
    ranks = {"rank": rest.pop("rank")} if "rank" in rest else {}
    values, problems = _checked(ranks, {"rank": rank_parameter(data.X.shape)})
    page_state.set_rank(values.get("rank", page_state.rank))
    settings, further = linked_settings(data, rest)
    if settings:
        page_state.use_settings(settings)
    return problems + further


def _checked(link: Link, parameters: dict[str, Parameter]) -> tuple[dict[str, int], list[str]]:
    values, problems = {}, []
    for name, text in link.items():
        try:
            if name not in parameters:
                raise InputError("This task has no such setting.")
            values[name] = parameters[name].checked(name, value_of(text))
        except InputError as error:
            problems.append(refused(name, text, error))
    return values, problems


def write_link(view: View, page_state: PageState, request: Request, run: LiveRun | None, screen: str) -> Link:
    """Returns the set-up alone, without the run."""
    source, held = page_state.source, page_state.tailoring
    link = {"sample": source.removeprefix("sample:")} if isinstance(source, str) else {"data": _OWN}
    link = {"open": name} if (name := handed_as(page_state.data)) else link
    implied = page_state.separation.reading if page_state.separation else {}
    chosen = {name: value for name, value in page_state.options.items() if implied.get(name) != value}
    link |= reading_link(KINDS[view.kind], chosen)
    if task := page_state.task:
        usual = {"max_iter": None, "extrapolate": True, "solos": ""}
        usual |= {name: each.default or False for name, each in view.tailored.items()}
        own = {name: held[name] for name in usual if held.get(name, usual[name]) != usual[name]}
        link = {"task": task} | link | {name: text_of(value) for name, value in own.items()}
    else:
        link |= settings_link(request.settings)
    pace = st.session_state.get(pace_key(view), Pace.WATCH)
    link |= {"view": screen.lower()} if screen else {}
    link |= {} if st.session_state.get(WITH_TWIN, True) else {"twin": "false"}
    link |= {} if pace is Pace.WATCH else {"pace": pace.name.lower()}
    whole = ({"run": run.id} if run else {}) | (page_state.awaited or link)
    st.session_state[f"{view.kind}:links"].add(urlencode(whole))
    if st.query_params.to_dict() != whole:
        st.query_params.from_dict(whole)
    return link


def link_button(page_state: PageState, link: Link) -> None:
    popover = st.popover("Link", icon=":material/link:", key=f"{page_state.kind}:link", on_change="rerun")
    if not popover.open:
        return
    with popover, st.container(width=480):
        st.markdown("**This set-up, ready to run**")
        st.code(f"{st.context.url}?{urlencode(link)}", None, wrap_lines=True)
        typed = reading_link(KINDS[page_state.kind], page_state.options)
        has_files = "data" in link or len(typed) < len(page_state.options)
        st.caption(
            "Your uploads are not in it: hand them out too. " * bool(has_files)
            + "The address in the browser's bar also shows your run, to whoever has it."
        )
