"""Who races. The link and the engine know entrants by their ids, and the screen by their titles."""

import re

import streamlit as st

from nmfscope.errors import InputError
from nmfscope.solvers.catalogue import METHODS
from nmfscope.studies.race.experiments import Setup
from nmfscope.studies.race.plan import MOST_ENTRANTS, label_of
from ui.method_picker import parameter_control
from ui.text import plain

_KEY, _USUAL = "entrants", list(Setup().entrants)


def in_titles(message: object) -> str:
    """One of the engine's messages, which name what a program would type, in the page's words."""
    titles = {name: each.title for name, each in METHODS.items()}
    for method in METHODS.values():
        titles |= {name: f"“{each.label}”" for name, each in method.parameters.items() if "_" in name}
    return re.sub(r"(?<![\w'+-])[\w+-]+", lambda word: titles.get(word[0], word[0]), str(message))


def _readable(entrants: list[str]) -> list[str]:
    by_label = {}
    for entrant in entrants:
        try:
            by_label[label_of(entrant)] = entrant
        except InputError:
            st.warning(
                f"The link's entrant “{plain(entrant)}” can't race, and is left out. Choose one below."
            )
    return list(by_label.values())


def entrants_control() -> tuple[str, ...]:
    racers = sorted(
        (name for name, each in METHODS.items() if not each.picks_samples),
        key=lambda name: not METHODS[name].is_own,
    )
    wanted = st.session_state.get(_KEY, st.query_params.get_all(_KEY) or _USUAL)
    if (readable := _readable(wanted)) != st.session_state.get(_KEY):
        st.session_state[_KEY] = readable
    chosen = st.multiselect(
        "Entrants",
        list({label_of(each): each for each in [*racers, *readable]}.values()),
        format_func=label_of,
        key=_KEY,
        select_all=False,
        wrap=True,
        help=f"Two to {MOST_ENTRANTS} algorithms that minimise the same objective.",
    )
    if chosen == _USUAL:
        st.query_params.pop(_KEY, None)
    elif chosen != st.query_params.get_all(_KEY):
        st.query_params[_KEY] = chosen
    with st.expander("Add one with other settings"):
        _variant([name for name in racers if METHODS[name].parameters], chosen)
    return tuple(chosen)


def _variant(adjustable: list[str], chosen: list[str]) -> None:
    name = st.selectbox(
        "Algorithm",
        adjustable,
        adjustable.index("e-a-hals"),
        label_of,
        key="variant",
        help="It may be in the race already, with other settings.",
    )
    entrant = name
    for option, parameter in METHODS[name].parameters.items():
        value = parameter_control(f"variant:{name}:{option}", parameter, parameter.default)
        entrant += "" if value == parameter.default else f":{option}={value}"
    st.button(
        "Add",
        on_click=lambda: st.session_state.update({_KEY: [*chosen, entrant]}),
        disabled=entrant in chosen,
    )
