"""A run's data and settings in the words of the controls, and how several of them differ."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.registry import kind_of
from nmfscope.runs.plan import Plan
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.settings import COMMON, Settings
from nmfscope.solvers.starts import STARTS

Described = dict[str, str]  # values by label

_DATA, _METHOD = "Data", "Method"
_DEFAULT, _NONE, _ABSENT = "auto", "none", "–"


def as_text(value: Any) -> str:
    """As one would type it; a file by its name."""
    if isinstance(value, tuple | list):
        return ", ".join(map(as_text, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    return (
        ""
        if value is None
        else f"{value:.12g}"
        if isinstance(value, float)
        else str(getattr(value, "name", value))
    )


def setting_labels(data: Data, settings: Settings) -> dict[str, str]:
    """By keyword, of those that have a control."""
    own = {name: each.label for name, each in settings.method.parameters.items()}
    common = {name: each.label for name, each in COMMON.items() if name != "record_every"}
    first = {"rank": kind_of(data).rank_label, "algorithm": _METHOD, "beta": common["beta"]}
    return {**first, **own, "init": "Start", **common}


def setting_text(name: str, value: Any) -> str:
    if name == "algorithm":
        return METHODS[value].title if value in METHODS else value
    return STARTS.get(value, "given") if name == "init" else as_text(value) or _NONE


def brief(plan: Plan) -> str:
    return f"rank {plan.settings.rank}, {plan.settings.method.title}"


def describe(data: Data, reading: Mapping[str, Any], settings: Settings) -> Described:
    values = {"rank": settings.rank, "init": settings.init, **settings.keywords()}
    options = {
        each.metadata["label"]: as_text(reading.get(each.name, each.default))
        or (_DEFAULT if each.default is None else _NONE)
        for each in fields(kind_of(data).options)
    }
    return {
        _DATA: data.name,
        **({"Separation": data.task} if data.task else {}),
        **{label: setting_text(name, values[name]) for name, label in setting_labels(data, settings).items()},
        **options,
    }


def differing(runs: Sequence[Described]) -> dict[str, list[str]]:
    """Each run's value of whatever is not the same in all."""
    labels = dict.fromkeys(label for run in runs for label in run)
    values = {label: [run.get(label, _ABSENT) for run in runs] for label in labels}
    return {label: each for label, each in values.items() if len(set(each)) > 1}


def change_between(before: Described, after: Described) -> str:
    changes = differing([before, after])
    if _DATA in changes:
        return "Other data"
    # Another method has other parameters, which are not worth listing.
    said = [
        _change(label, *values)
        for label, values in changes.items()
        if _ABSENT not in values or _METHOD not in changes
    ]
    return "; ".join(said) or "The same settings"


def _change(label: str, old: str, new: str) -> str:
    if new.startswith(f"{old}, "):
        return f"{label}: added {new.removeprefix(f'{old}, ')}"
    return f"{label}: {new}" if old in (_DEFAULT, _NONE, _ABSENT) else f"{label} {old} → {new}"
