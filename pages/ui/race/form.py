"""The settings of a race. Each control's key is a field of `Setup`, and its name in the URL."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import streamlit as st
from streamlit.errors import StreamlitAPIException

from nmfscope.domains.data import Data
from nmfscope.domains.matrix.synthetic import SYNTHETIC
from nmfscope.domains.registry import samples
from nmfscope.limits import limit
from nmfscope.solvers.settings import COMMON
from nmfscope.studies.race.experiments import Setup
from nmfscope.studies.race.plan import RacePlan
from ui.page_state import loaded_data
from ui.race.entrants import entrants_control
from ui.site import DATA_PAGES
from ui.source import sample_data

_USUAL = Setup()
_TITLES = {name: each.title for name, each in samples().items()}
_TITLES |= {name: f"Synthetic: {each.title.lower()}" for name, each in SYNTHETIC.items()}


def fill_in(setup: Setup) -> None:
    """Only from a callback, or before the controls are drawn."""
    values = asdict(setup) | {"entrants": list(setup.entrants)}
    st.session_state.update(values)
    # A control that is on the page writes its own value to the URL, and forbids us to. A new one does not.
    for key, value in (values | {"data": _TITLES[setup.data]}).items():
        with suppress(StreamlitAPIException):
            if getattr(setup, key) == getattr(_USUAL, key):
                st.query_params.pop(key, "")
            else:
                st.query_params[key] = "true" if value is True else value


def plan_of(setup: Setup) -> RacePlan:
    if setup.data in samples():
        return setup.plan(sample_data(setup.data))
    return setup.plan(_own_data().get(setup.data))


def _own_data() -> dict[str, Data]:
    return {f"{data.name} (from {DATA_PAGES[data.kind].title})": data for data in loaded_data()}


def _number(place: Any, key: str, label: str, low: float, high: float, hint: str, **more: Any) -> Any:
    usual = getattr(_USUAL, key)
    value = place.number_input(label, low, high, usual, key=key, help=hint, bind="query-params", **more)
    return value if value is None or low <= value <= high else usual


def _data() -> str:
    titles = {name: name for name in _own_data()} | _TITLES

    def suggest_rank() -> None:
        if known := samples().get(st.session_state["data"]) or SYNTHETIC.get(st.session_state["data"]):
            st.session_state["rank"] = known.rank

    return st.selectbox(
        "Data",
        list(titles),
        list(titles).index(_USUAL.data),
        titles.__getitem__,
        key="data",
        bind="query-params",
        on_change=suggest_rank,
        help="A sample, a synthetic problem, or whatever you have loaded on a data page.",
    )


def _problem(name: str) -> dict[str, Any]:
    recipe = SYNTHETIC[name]
    st.caption(recipe.description)
    left, middle, right = st.columns(3, gap="xsmall")
    empty = "empty for the paper's."
    return {
        "rows": _number(
            left, "rows", "Rows", 2, 2000, f"The features; {empty}", placeholder=str(recipe.rows)
        ),
        "columns": _number(
            middle, "columns", "Columns", 2, 5000, f"The samples; {empty}", placeholder=str(recipe.columns)
        ),
        "noise": _number(
            right,
            "noise",
            "Noise",
            0.0,
            10.0,
            f"Its norm over that of the clean matrix; {empty}",
            format="%g",
            placeholder=f"{recipe.noise:g}",
        ),
        "fixed_w": recipe.factors is not None
        and st.toggle(
            "Hold W at the truth",
            key="fixed_w",
            bind="query-params",
            help="Solves for H alone: nonnegative least squares, when β is 2.",
        ),
    }


def race_form() -> Setup:
    data = _data()
    values = _problem(data) if data in SYNTHETIC else {}
    entrants = entrants_control()
    left, right = st.columns(2)
    loss = f"{COMMON['beta'].help} Empty takes one that suits all entrants."
    return Setup(
        data,
        entrants,
        _number(left, "rank", "Number of parts", 1, limit("max_rank"), "The rank of the factorization."),
        _number(right, "beta", "Loss β", -10.0, 10.0, loss, step=0.5, format="%g", placeholder="Automatic"),
        _number(left, "iterations", "Iterations", 1, 20_000, "For each entrant and start.", step=50),
        _number(
            right, "starts", "Starts", 1, 20, "All entrants run from each; several give a median and a band."
        ),
        _number(left, "seed", "Seed", 0, 10**6, "The same seed gives the same starts and synthetic data."),
        st.toggle(
            "Refine each start by one MU step",
            key="refine",
            bind="query-params",
            help="As the papers on the β-divergence do. That iteration is neither counted nor timed.",
        ),
        **values,
    )
