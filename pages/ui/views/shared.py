"""What the five views have in common."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import streamlit as st

from nmfscope.domains import decoding
from nmfscope.domains.data import Data
from nmfscope.domains.figures import Figure
from nmfscope.domains.parts import Parts
from nmfscope.runs.result import Result
from ui.bench import Bench
from ui.live.mount import show
from ui.live.panels import Panel
from ui.text import plain
from ui.views.drawing import panels

Value = TypeVar("Value")


def preview(data: Data) -> list[Panel]:
    return panels(decoding.preview(data), name="preview")


def live(parts: Parts[Any], still: bool) -> list[Panel]:
    return panels(decoding.overview(parts), still, "parts")


def draw(
    bench: Bench, name: str, *columns: Sequence[Figure], widths: Sequence[float] = (), clickable: bool = False
) -> dict[str, Any] | None:
    """Columns of figures. Returns a click on a gallery, if they are `clickable`."""
    if not any(columns):
        return None
    drawn = [panels(column, True, f"{name}{place or ''}", clickable) for place, column in enumerate(columns)]
    return show(f"{bench.kind}:{name}", *drawn, widths=widths, revision=bench.run_id or "")


def remembered(bench: Bench, result: Result, name: str, make: Callable[[], Value], *also: Hashable) -> Value:
    """`make()`, kept until the run, its iteration, its names or `also` change. One run's worth for each visitor."""
    moment = bench.run_id, int(result.iterations[-1]), tuple(result.names)
    if st.session_state.get("explored", (None,))[0] != moment:
        st.session_state["explored"] = moment, {}
    known = st.session_state["explored"][1]
    if name not in known or known[name][0] != also:
        known[name] = also, make()
    return known[name][1]


def begin_exploring(result: Result, bench: Bench) -> Sequence[int]:
    """Remarks, and the components that the live view has no room for. Returns those that the user looks at."""
    parts = result.parts()
    if not result.settings.method.picks_samples:  # whose components are zero until they are picked
        for remark in decoding.remarks(parts):
            st.info(plain(remark))
    pages = decoding.component_pages(parts)
    if len(pages) == 1:
        return pages[0]
    shown = st.selectbox(
        "Components", pages, format_func=lambda page: f"{page[0] + 1} to {page[-1] + 1}", width=200,
        key=f"{bench.run_id}:page", help="The view above has room for the first ones only.",
    )  # fmt: skip
    if shown != pages[0]:
        draw(bench, "further", *([figure] for figure in decoding.overview(parts, shown)))
    return shown
