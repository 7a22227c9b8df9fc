"""Choosing data: a sample or an upload, how it is read, and what to do when it can't be."""

import time
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache
from threading import Lock
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nmfscope.domains.data import Data
from nmfscope.domains.loading import load
from nmfscope.domains.registry import KINDS, samples
from nmfscope.errors import Choice, InputError
from nmfscope.readers.files import Upload
from ui.page_state import PageState, Refusal
from ui.text import plain

_OWN = "own"
_FIRST_RANK = 6
_loading_sample = Lock()


@lru_cache(maxsize=len(samples()))
def _sample(source: str) -> Data:
    return load(source)


def sample_data(name: str) -> Data:
    """Loaded once, for everybody."""
    with _loading_sample:
        return _sample(f"sample:{name}")


def take_uploads(key: str) -> list[Upload]:
    """An uploader's files. The server's own copies are released, so the uploader needs a new key."""
    value, context = st.session_state.get(key) or [], get_script_run_ctx()
    files = [file for file in (value if isinstance(value, list) else [value]) if hasattr(file, "getvalue")]
    uploads = [Upload(file.name, file.getvalue()) for file in files]
    for file in files:
        if context and hasattr(context.uploaded_file_mgr, "remove_file"):
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)
    st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
    return uploads


def uploader_key(name: str) -> str:
    return f"upload:{name}:{st.session_state.get('uploads', 0)}"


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
        rank = samples()[attempt.removeprefix("sample:")].rank if isinstance(attempt, str) else _FIRST_RANK
        known_before = page_state.data.known_rank if page_state.data else None
        page_state.take(data, attempt, options, None if (is_same := attempt is page_state.source) else rank)
        if data.known_rank and not (is_same and data.known_rank == known_before):
            page_state.set_rank(data.known_rank)
        break
    else:
        page_state.refusal = refusals[0]
    page_state.request = None


def _read(kind: str, source: Any, options: dict[str, Any]) -> Data:
    if isinstance(source, str) and not options:
        return sample_data(source.removeprefix("sample:"))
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


def source_controls(page_state: PageState, open_saved: Callable[[PageState, bytes], None]) -> None:
    titles = {f"sample:{name}": sample.title for name, sample in KINDS[page_state.kind].samples.items()}
    if page_state.own:
        titles[_OWN] = page_state.own[0].name
    current = page_state.source if isinstance(page_state.source, str) else _OWN
    menu, uploader = page_state.key("source"), uploader_key(page_state.kind)

    def choose() -> None:
        if st.session_state[menu] == _OWN and page_state.own:
            page_state.reload(*page_state.own)
        else:
            page_state.load(st.session_state[menu])

    def upload() -> None:
        files = take_uploads(uploader)
        if len(files) == 1 and files[0].name.lower().endswith(".nmf"):
            open_saved(page_state, files[0].content)
        elif files:
            page_state.load(files)

    explanation = "A built-in sample, or the file you uploaded last."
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
                _options_form(page_state, page_state.source, page_state.options, page_state.key("options"))


def _options_form(page_state: PageState, source: Any, options: dict[str, Any], key: str) -> None:
    described = {each.name: each for each in fields(KINDS[page_state.kind].options)}

    def apply() -> None:
        chosen = dict(options)
        for name, option in described.items():
            value = st.session_state.get(f"{key}:{name}")
            if option.metadata["control"] in ("file", "files"):
                value = take_uploads(f"{key}:{name}") or options.get(name)
            elif value == _as_text(options.get(name)):
                value = options.get(name)
            chosen[name] = None if value in ("", option.default) else value
        page_state.load(source, **{name: value for name, value in chosen.items() if value is not None})

    with st.form(key, border=False):
        for name, option in described.items():
            about, value = option.metadata, options.get(name, option.default)
            shared = {"label": about["label"], "key": f"{key}:{name}", "help": about["help"]}
            if about["control"] == "flag":
                st.checkbox(value=bool(value), **shared)
            elif about["control"] == "select":
                allowed = [*([None] if option.default is None else []), *about["allowed"]]
                index = allowed.index(value) if value in allowed else 0
                st.selectbox(
                    options=allowed,
                    index=index,
                    format_func=lambda each: "auto" if each is None else str(each),
                    **shared,
                )
            elif about["control"] == "text":
                hint = (
                    _as_text(option.default) or (about["example"] and f"such as {about['example']}") or "auto"
                )
                st.text_input(value=_as_text(options.get(name)), placeholder=hint, **shared)
            else:
                st.file_uploader(accept_multiple_files=about["control"] == "files", **shared)
        st.form_submit_button("Apply", on_click=apply)


def _as_text(value: Any) -> str:
    return (
        "" if value is None else ", ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    )


def show_refusal(page_state: PageState) -> None:
    if not (refusal := page_state.refusal):
        return
    choice, key = refusal.error.choice, f"refusal:{id(refusal)}"
    with st.container(border=True):
        (st.warning if choice else st.error)(plain(refusal.error))
        if choice and choice.option in KINDS[page_state.kind].option_names:
            _ask(page_state, choice, refusal.source, refusal.options, key, answered=False)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Dismiss", f"{key}:dismiss", on_click=setattr, args=(page_state, "refusal", None))
            if refusal.source is not None:
                popover = st.popover("Read it another way", key=f"{key}:other", on_change="rerun")
                if popover.open:
                    with popover:
                        _options_form(page_state, refusal.source, refusal.options, f"{key}:options")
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
            plain(choice.question),
            labels,
            index if answered else None,
            key=key,
            on_change=answer,
            args=(key,),
            accept_new_options=bool(choice.example),
            placeholder="Choose, and see a preview",
        )
    else:
        typed = _as_text(options.get(choice.option)) if answered else ""
        st.text_input(
            plain(choice.question), typed, key=key, placeholder=choice.example, on_change=answer, args=(key,)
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
        st.markdown("\n".join(f"- {plain(note)}" for note in data.notes))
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
