"""Choosing data: a sample or an upload, how it is read, and what to do when it can't be."""

import time
from collections.abc import Callable
from functools import lru_cache
from threading import Lock
from typing import Any

import streamlit as st

from nmfscope.domains.data import Data
from nmfscope.domains.loading import load
from nmfscope.domains.registry import KINDS, samples
from nmfscope.errors import Choice, InputError
from nmfscope.readers.files import Upload
from nmfscope.runs.described import as_text
from nmfscope.runs.link import linked_reading
from ui.offered import menu_key, offered_in, offered_menu, read_once
from ui.page_state import Loaded, PageState, Refusal
from ui.reading_options import reading_controls
from ui.text import plain, spoken
from ui.uploads import take_uploads, uploader_key
from ui.wording import of_reading

FIRST_RANK = 6
_loading_sample = Lock()


@lru_cache(maxsize=len(samples()))
def _sample(source: str) -> Data:
    return load(source)


@lru_cache(maxsize=8)
def _sample_read_as(source: str, *options: tuple[str, Any]) -> Data:
    """A class that follows one link shares one X."""
    return load(source, **dict(options))


def sample_data(name: str) -> Data:
    """Loaded once, for everybody."""
    with _loading_sample:
        return _sample(f"sample:{name}")


def first_sample(page_state: PageState) -> str:
    task = page_state.separation
    return "sample:" + (task.sample if task else next(iter(KINDS[page_state.kind].samples)))


def read_request(page_state: PageState) -> None:
    """Load what was asked for. A refusal leaves the data and the run as they were."""
    if page_state.data is None and page_state.request is None:
        page_state.load(first_sample(page_state))
    if page_state.request is None:
        return
    (source, options), earlier = page_state.request, page_state.refusal
    attempts = [source]
    if (
        earlier
        and isinstance(earlier.source, list)
        and isinstance(source, list)
        and source is not earlier.source
    ):
        attempts.append(earlier.source + source)  # the other half of a pair, such as an ENVI header's binary
    refusals = []
    for attempt in attempts:
        try:
            data = _read(page_state.kind, attempt, options)
        except InputError as error:
            refusals.append(Refusal(attempt, options, InputError(str(error), error.choice)))
            continue
        rank = samples()[attempt.removeprefix("sample:")].rank if isinstance(attempt, str) else FIRST_RANK
        known_before = page_state.data.known_rank if page_state.data else None
        page_state.take(data, attempt, options, None if (is_same := page_state.has_source(attempt)) else rank)
        if data.known_rank and not (is_same and data.known_rank == known_before):
            page_state.set_rank(data.known_rank)
        break
    else:
        page_state.refusal = refusals[0]
    page_state.request = None


def _read(kind: str, source: Any, options: dict[str, Any]) -> Data:
    if isinstance(source, str) and not options:
        return sample_data(source.removeprefix("sample:"))
    if isinstance(source, str) and all(isinstance(each, str | int) for each in options.values()):
        with st.spinner("Reading"):
            return _sample_read_as(source, *sorted(options.items()))
    if file := offered_in(source):
        return read_once(file, kind, options, lambda: _read_with_a_bar(kind, source, options))
    return _read_with_a_bar(kind, source, options)


def _read_with_a_bar(kind: str, source: Any, options: dict[str, Any]) -> Data:
    bar, shown_at = st.progress(0.0, "Reading"), time.monotonic()

    def progress(fraction: float, text: str) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > 0.2:
            bar.progress(min(max(fraction, 0.0), 1.0), plain(text))
            shown_at = time.monotonic()

    try:
        return load(source, kind, progress=progress, **options)
    finally:
        bar.empty()


def source_controls(page_state: PageState, open_saved: Callable[[PageState, list[Upload]], None]) -> None:
    assert page_state.data
    titles = {f"sample:{name}": sample.title for name, sample in KINDS[page_state.kind].samples.items()}
    offered = offered_menu(page_state.kind)
    titles |= {key: title for key, (_, title) in offered.items()}

    def entry(loaded: Loaded) -> str:
        file = offered_in(loaded.source)
        return menu_key(file) if file else str(loaded.identity)

    own = {entry(each): each for each in page_state.own_data()}
    for identity, each in own.items():
        if identity in offered:
            continue
        repeats = sum(title.startswith(each.data.name) for title in titles.values())
        titles[identity] = each.data.name + f" ({repeats + 1})" * (each.data.name in titles.values())
    source = page_state.source
    current = source if isinstance(source, str) else entry(Loaded(page_state.data, source, {}))
    menu, uploader = page_state.key("source"), uploader_key(page_state.kind)

    def choose() -> None:
        if menu != page_state.key("source"):  # a tick can bring the state of a control that is gone
            return
        if (chosen := st.session_state[menu]) in own:
            page_state.reload(*own[chosen])
        elif chosen in offered:
            page_state.load(
                [offered[chosen][0]], **linked_reading(KINDS[page_state.kind], page_state.awaited)[0]
            )
        else:
            page_state.load(chosen)

    def upload() -> None:
        files = take_uploads(uploader)
        if files and all(file.name.lower().endswith(".nmf") for file in files):
            open_saved(page_state, files)
        elif files:
            page_state.load(files, **linked_reading(KINDS[page_state.kind], page_state.awaited)[0])

    explanation = "A built-in sample, one of your latest uploads, or the data of a run in your history."
    explanation += " Those with a size are files on the server, which need no upload." * bool(offered)
    st.selectbox(
        "Data",
        list(titles),
        list(titles).index(current),
        titles.__getitem__,
        key=menu,
        help=explanation,
        on_change=choose,
    )
    formats = " ".join(KINDS[page_state.kind].extensions)
    st.file_uploader(
        "Or upload your own",
        accept_multiple_files=True,
        key=uploader,
        on_change=upload,
        help=f"One file or several, which stay on this server: {formats}",
    )
    if page_state.source is not None:
        folded = st.expander("Reading options", key=f"{page_state.kind}:reading", on_change="rerun")
        if folded.open:
            with folded:
                reading_controls(
                    page_state, page_state.source, page_state.options, f"{page_state.kind}:options"
                )


def show_refusal(page_state: PageState) -> None:
    if not (refusal := page_state.refusal):
        return
    choice, key = refusal.error.choice, f"refusal:{id(refusal)}"
    with st.container(border=True):
        (st.warning if choice else st.error)(of_reading(refusal.error, page_state.kind))
        if choice and choice.option in KINDS[page_state.kind].option_names:
            _ask(page_state, choice, refusal.source, refusal.options, key, answered=False)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Dismiss", f"{key}:dismiss", on_click=setattr, args=(page_state, "refusal", None))
            if refusal.source is not None:
                popover = st.popover(
                    "Read it another way", key=f"{page_state.kind}:another way", on_change="rerun"
                )
                if popover.open:
                    with popover:
                        reading_controls(
                            page_state, refusal.source, refusal.options, f"{page_state.kind}:refused"
                        )
            st.caption("What was loaded before is still here.")


def _ask(
    page_state: PageState, choice: Choice, source: Any, options: dict[str, Any], key: str, answered: bool
) -> None:
    key = f"{key}:{choice.option}"
    if answered:  # keep the question on the page, so that the answer can be changed beside its preview
        page_state.questions[choice.option] = choice

    def answer(widget: str) -> None:
        if given := st.session_state[widget]:
            page_state.questions[choice.option] = choice
            page_state.load(source, **{**options, choice.option: choice.answers.get(given, given)})

    if choice.answers:
        labels, current = list(choice.answers), options.get(choice.option)
        index = next((place for place, each in enumerate(choice.answers.values()) if each == current), 0)
        st.selectbox(
            spoken(choice.question),
            labels,
            index if answered else None,
            key=key,
            on_change=answer,
            args=(key,),
            accept_new_options=bool(choice.example),
            placeholder="Choose, and see a preview",
        )
    else:
        typed = as_text(options.get(choice.option)) if answered else ""
        st.text_input(
            spoken(choice.question), typed, key=key, placeholder=choice.example, on_change=answer, args=(key,)
        )


def describe_data(page_state: PageState) -> None:
    """How the data was read, with the guesses that can be changed."""
    data = page_state.data
    assert data
    st.markdown(f"**{plain(data.name)}**")
    if isinstance(page_state.source, str):
        st.markdown(plain(samples()[page_state.source.removeprefix("sample:")].description))
    rows, columns = data.axis_names
    st.markdown(f"X is {data.X.shape[0]:,} {rows} × {data.X.shape[1]:,} {columns}.")
    if data.notes:
        st.markdown("\n".join(f"- {of_reading(note, page_state.kind)}" for note in data.notes))
    if not data.has_input:
        st.info("This run was saved without its data, so it can be viewed but not continued.")
    if isinstance(page_state.source, list):
        for choice in {**page_state.questions, **{each.option: each for each in data.choices}}.values():
            if choice.option in KINDS[page_state.kind].option_names:
                _ask(
                    page_state,
                    choice,
                    page_state.source,
                    page_state.options,
                    page_state.key("choice"),
                    answered=True,
                )
    if data.credit:
        st.caption(plain(data.credit))
