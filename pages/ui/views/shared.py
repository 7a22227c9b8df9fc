"""What the views have in common."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nmfscope.domains import decoding
from nmfscope.domains.data import Data
from nmfscope.domains.parts import Parts
from nmfscope.errors import InputError
from nmfscope.plotting.figures import Figure
from nmfscope.plotting.palette import colour
from nmfscope.readers.files import Upload
from nmfscope.runs.result import Result
from ui.live.figures import panels
from ui.live.mount import show
from ui.live.panels import Panel
from ui.page_state import PageState
from ui.text import plain, spoken
from ui.uploads import take_uploads, uploader_key

_LONGEST_MENU = 3000

Value = TypeVar("Value")


def preview(data: Data) -> list[Panel]:
    return panels(decoding.preview(data), name="preview")


def live(parts: Parts[Any], still: bool) -> list[Panel]:
    return panels(decoding.overview(parts), still, "parts")


def draw(
    page_state: PageState,
    name: str,
    *columns: Sequence[Figure],
    widths: Sequence[float] = (),
    on_click: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """Columns of figures. `on_click` gets each click on a gallery, which is then drawn again."""
    if not any(columns):
        return
    drawn = [
        panels(column, True, f"{name}{place or ''}", bool(on_click)) for place, column in enumerate(columns)
    ]
    click = show(f"{page_state.kind}:{name}", *drawn, widths=widths, revision=page_state.run_id or "")
    if click and on_click:
        on_click(click)
        context = get_script_run_ctx()
        st.rerun(scope="fragment" if context and context.fragment_ids_this_run else "app")


def remembered(
    page_state: PageState, result: Result, name: str, make: Callable[[], Value], *also: Hashable
) -> Value:
    """`make()`, kept until the data, the run, its iteration or names, or `also` change. One run's worth a visitor."""
    moment = page_state.data_version, page_state.run_id, int(result.iterations[-1]), tuple(result.names)
    if st.session_state.get("explored", (None,))[0] != moment:
        st.session_state["explored"] = moment, {}
    known = st.session_state["explored"][1]
    if name not in known or known[name][0] != also:
        known[name] = also, make()
    return known[name][1]


def begin_exploring(result: Result, page_state: PageState) -> Sequence[int]:
    """Remarks, and the components that the live view has no room for. Returns those that the user looks at."""
    parts = result.parts()
    if not result.settings.method.picks_samples:  # whose components are zero until they are picked
        for remark in decoding.remarks(parts):
            st.info(plain(remark))
    pages = decoding.component_pages(parts)
    if len(pages) == 1:
        return pages[0]
    shown = st.selectbox(
        "Components",
        pages,
        format_func=lambda page: f"{page[0] + 1} to {page[-1] + 1}",
        width=200,
        key=f"{page_state.run_id}:page",
        help="The view above has room for the first ones only.",
    )
    if shown != pages[0]:
        draw(page_state, "further", *([figure] for figure in decoding.overview(parts, shown)))
    return shown


def keyed(text: str, component: int) -> str:
    """Markdown for a name behind its component's colour."""
    return f':color[■]{{foreground="{colour(component)}"}} {plain(text)}'


def percent_slider(name: str, component: int, value: int, key: str, step: int = 1) -> int:
    """From 0 to 200%, under a component's colour and name.

    A screen reader gets a control's label as it is written, so the coloured one is apart from the slider's own.
    """
    with st.container(gap=None):
        st.markdown(keyed(name, component))
        return st.slider(spoken(name), 0, 200, value, step, "%d%%", key=key, label_visibility="collapsed")


def pick_sample(label: str, titles: Sequence[str], key: str, help: str) -> int:
    """By its title, or by its number where a menu would be too long. Either way the state is its number."""
    if len(titles) > _LONGEST_MENU:
        return st.number_input(f"{label} number", 1, len(titles), key=key, help=help) - 1
    numbers = range(1, len(titles) + 1)
    return st.selectbox(label, numbers, format_func=lambda n: f"{n}. {titles[n - 1]}", key=key, help=help) - 1


def upload_control(label: str, name: str, help: str, use: Callable[[Upload], None]) -> None:
    """An uploader that hands each file to `use`, and shows why if that refuses it."""
    key = uploader_key(name)

    def take() -> None:
        for upload in take_uploads(key):
            try:
                use(upload)
            except InputError as error:
                st.session_state[f"refused:{name}"] = str(error)

    st.file_uploader(label, key=key, help=help, on_change=take)
    if refusal := st.session_state.pop(f"refused:{name}", None):
        st.error(plain(refusal))


def kept_for_data(page_state: PageState, name: str, make: Callable[[], Value]) -> Value:
    """A visitor's own state, which begins anew with other data."""
    slot = f"{page_state.kind}:{name}"
    if st.session_state.get(slot, (None,))[0] != page_state.data_version:
        st.session_state[slot] = page_state.data_version, make()
    return st.session_state[slot][1]
