"""The controls that choose an algorithm and its parameters. They offer only what fits."""

import math
from collections.abc import Mapping
from typing import Any

import streamlit as st

from nmfscope.runs.contrast import extrapolated_forms
from nmfscope.runs.link import ITERATIONS
from nmfscope.solvers.algorithm import LOSS_NAMES, Aim, Algorithm, Parameter
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.settings import COMMON
from nmfscope.solvers.starts import STARTS
from ui.text import plain as plain_text

WITH_TWIN = "with-twin"
_USUAL_BETAS = (2.0, 1.5, 1.0, 0.5, 0.0)
_OTHER = "other"


def parameter_control(key: str, parameter: Parameter, value: Any) -> Any:
    shared: dict[str, Any] = {"key": key, "help": parameter.help, "persist_state": "session"}
    if parameter.choices:
        index = parameter.choices.index(value)
        return st.selectbox(
            parameter.label, parameter.choices, index, lambda each: str(each).capitalize(), **shared
        )
    if isinstance(parameter.default, str):
        return st.text_input(parameter.label, value, **shared)
    number: Any = int if parameter.whole else float
    low, high = (None if math.isinf(end) else number(end) for end in (parameter.low, parameter.high))
    step = 1 if parameter.whole else 0.1 if value is None or value == 0 or 0.1 <= value <= 100 else abs(value)
    value = None if value is None else number(value)
    form = "%d" if parameter.whole else "%g"
    return st.number_input(parameter.label, low, high, value, step, form, **shared)


def twin_toggle() -> bool:
    st.session_state.setdefault(WITH_TWIN, True)
    explanation = "Also runs the method without extrapolation from the same start, as a dashed curve."
    return st.toggle(
        "Compare with the plain version", key=WITH_TWIN, help=explanation, persist_state="session"
    )


def pick_method(key: str, usable: list[str], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords for `factorize`, and `with_twin`. `defaults` are complete settings; change `key` to return to them."""
    name, beta = _pick_algorithm(key, usable, defaults)
    method = METHODS[name]
    family = method.plain_twin or name
    # The defaults' own parameters and start belong to their method: a volume weight means something else elsewhere.
    same = (METHODS[defaults["algorithm"]].plain_twin or defaults["algorithm"]) == family
    own = defaults if same else {}
    options: dict[str, Any] = {"algorithm": name, "beta": beta}

    def controls(parameters: Mapping[str, Parameter], values: Mapping[str, Any], prefix: str) -> None:
        for option, parameter in parameters.items():
            options[option] = parameter_control(
                f"{prefix}:{option}", parameter, values.get(option, parameter.default)
            )

    if method.plain_twin:
        options["with_twin"] = twin_toggle()
    controls(
        {option: each for option, each in method.parameters.items() if not each.advanced},
        own,
        f"{key}:{family}",
    )
    if not method.picks_samples:
        # Methods of one model share the count, so that switching between them compares like with like.
        alike = METHODS[defaults["algorithm"]].objective == method.objective
        iterations = defaults["max_iter"] if alike else method.iterations
        controls(
            {"max_iter": ITERATIONS},
            {"max_iter": max(iterations, 1)},
            f"{key}:{method.objective}",
        )
    _describe(method, beta)
    if not method.picks_samples:
        with st.expander("Advanced"):
            start = own.get("init", method.start)
            options["init"] = st.selectbox(
                "Start",
                list(STARTS),
                list(STARTS).index(start if start in STARTS else method.start),
                STARTS.__getitem__,
                key=f"{key}:{family}:init",
                help="Where the factors begin; NMF has many local minima, so this matters.",
                persist_state="session",
            )
            controls({option: COMMON[option] for option in ("seed", "tol", "max_seconds")}, defaults, key)
            controls(
                {option: each for option, each in method.parameters.items() if each.advanced},
                own,
                f"{key}:{family}",
            )
    return options


def _pick_algorithm(key: str, usable: list[str], defaults: Mapping[str, Any]) -> tuple[str, float]:
    first = METHODS[defaults["algorithm"]]
    aims = [aim for aim in Aim if any(aim in METHODS[name].aims for name in usable)]
    first_aim = (
        Aim.FAST
        if defaults["beta"] == 2 and Aim.FAST in first.aims
        else next((aim for aim in first.aims if aim is not Aim.FAST), Aim.FAST)
    )
    left, right = st.columns(2, gap="xsmall")
    aim = left.selectbox(
        "Aim",
        aims,
        aims.index(first_aim),
        key=f"{key}:aim",
        persist_state="session",
        help="What matters most to you; the methods on offer follow from it.",
    )
    plain = [name for name in usable if aim in METHODS[name].aims and not METHODS[name].plain_twin]
    plain.sort(key=lambda name: METHODS[name].aims.index(aim))
    chosen = first.plain_twin or defaults["algorithm"]
    name = right.selectbox(
        "Method",
        plain,
        plain.index(chosen) if aim is first_aim else 0,
        lambda each: METHODS[each].title,
        key=f"{key}:{aim}:method",
        persist_state="session",
        help="The update rule; it is described below.",
    )
    beta = defaults["beta"] if aim is first_aim else 2.0 if aim is Aim.FAST else 1.0
    beta = _pick_loss(f"{key}:{aim}:{name}:beta", METHODS[name], beta)
    twins = extrapolated_forms(name, beta)
    if twins:
        ahead = twins[0]
        on = first.extrapolates or name != chosen
        explanation = (
            "Takes each step from a point further along the last move, which usually saves iterations."
        )
        if st.toggle(
            "Extrapolate" if len(twins) > 1 else f"Extrapolate ({METHODS[ahead].title})",
            on,
            f"{key}:{name}:ahead",
            explanation,
            persist_state="session",
        ):
            name = (
                ahead
                if len(twins) == 1
                else _pick_scheme(f"{key}:{name}:scheme", twins, defaults["algorithm"])
            )
    return name, beta


def _pick_scheme(key: str, twins: list[str], default: str) -> str:
    return st.selectbox(
        "Scheme",
        twins,
        twins.index(default) if default in twins else 0,
        lambda each: each.partition("+")[2].capitalize(),
        key=key,
        help="Momentum is MUe's, with a weight that only rises; restart is E-A-HALS's, which backs off uphill.",
        persist_state="session",
    )


def loss_name(beta: Any) -> str:
    if beta == _OTHER:
        return "Another β"
    return f"{LOSS_NAMES[beta]} (β = {beta:g})" if beta in LOSS_NAMES else f"β = {beta:g}"


def _pick_loss(key: str, method: Algorithm, beta: float) -> float:
    losses = method.losses
    offered: list[Any] = [*_USUAL_BETAS, _OTHER] if losses.any_other else list(losses.betas)
    if len(offered) == 1:
        return offered[0]
    index = offered.index(beta) if beta in offered else len(offered) - 1 if losses.any_other else 0
    explanation = (
        "Frobenius suits additive noise, Kullback-Leibler counts, and Itakura-Saito quiet detail in audio."
    )
    chosen = st.selectbox(
        "Loss", offered, index, loss_name, key=key, help=explanation, persist_state="session"
    )
    return parameter_control(f"{key}:other", COMMON["beta"], beta) if chosen == _OTHER else chosen


def _describe(method: Algorithm, beta: float) -> None:
    with st.container(border=True, key="method-card", gap="xsmall"):
        st.markdown(f"**{plain_text(method.title)}.** {plain_text(method.purpose)}")
        if method.rule:
            st.latex(method.rule)
        st.caption(method.guarantee)
        if not method.is_proven_for(beta):
            st.caption(f":orange[β = {beta:g} is outside that range.]")
