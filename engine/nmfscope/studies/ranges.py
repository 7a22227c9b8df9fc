"""One setting over several values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.registry import kind_of
from nmfscope.errors import InputError
from nmfscope.runs.described import as_text
from nmfscope.runs.plan import Plan
from nmfscope.solvers.algorithm import Parameter, typed_value
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.settings import COMMON, GENERAL, rank_parameter

MOST_VALUES = 12
_ANY_LOSS = "mue"


def variables(data: Data, algorithm: str) -> dict[str, Parameter]:
    """The settings that are numbers, by keyword."""
    own = {
        name: each
        for name, each in METHODS[algorithm].parameters.items()
        if not each.choices and not isinstance(each.default, str)
    }
    rank = replace(rank_parameter(data.X.shape, len(data.known_names)), label=kind_of(data).rank_label)
    return {"rank": rank, "beta": COMMON["beta"], **own, "seed": COMMON["seed"]}


def suggested(name: str, parameter: Parameter, value: float | None) -> str:
    """Some values around the present one."""
    if name == "beta":
        values: Sequence[float] = (1, 1.5, 2)
    elif parameter.whole:
        first = max(parameter.low, min((value or 0) - 1, parameter.high - 2))
        values = (first, first + 1, first + 2)
    else:
        values = (value / 3, value, value * 3) if value else (0, 0.1, 0.5)
    return as_text([float(f"{each:.3g}") for each in values if parameter.low <= each <= parameter.high])


def values_in(text: str, parameter: Parameter) -> list[Any]:
    """From "0.1, 0.5, 1", or "3-6" for whole numbers."""
    values: list[Any] = []
    for word in re.sub(r"(?<=\d)\s*(-|–|to)\s*(?=\d)", "-", text).replace(",", " ").replace(";", " ").split():
        if parameter.whole and (ends := re.fullmatch(r"(\d{1,9})-(\d{1,9})", word)):
            span = range(int(ends[1]), int(ends[2]) + 1)[: MOST_VALUES + 1]
            values += [parameter.checked(parameter.label, each) for each in span]
        else:
            values.append(parameter.checked(parameter.label, typed_value(word)))
    values = list(dict.fromkeys(values))
    if not 2 <= len(values) <= MOST_VALUES:
        raise InputError(f"Give from 2 to {MOST_VALUES} different values, with commas between them.")
    return values


def plans_over(data: Data, settings: Mapping[str, Any], name: str, values: Sequence[Any]) -> list[Plan]:
    """`settings` are the rank and the keywords of `factorize`. Whatever is wrong is raised before anything runs."""
    method, notes = METHODS[settings["algorithm"]], []
    if name == "beta" and not all(beta in method.losses for beta in values):
        notes = [
            f"{method.title} minimises {method.losses} only, so this range of β uses {METHODS[_ANY_LOSS].title}."
        ]
        kept = ("rank", *GENERAL) if method.objective == "plain" else ("rank", "seed", "tol")
        settings = {key: value for key, value in settings.items() if key in kept} | {"algorithm": _ANY_LOSS}
    plans = []
    for value in values:
        options = {**settings, name: value}
        plans.append(Plan.served(data, options.pop("rank"), options).noting(notes))
    return plans
