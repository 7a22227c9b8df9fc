"""A set-up as the names and texts of a link, under the library's names."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.kind import RECOMMENDED, Kind
from nmfscope.domains.registry import recommended
from nmfscope.errors import InputError
from nmfscope.runs.advice import advised
from nmfscope.runs.plan import menu_for
from nmfscope.solvers.algorithm import Parameter, typed_value
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.problems.preparing import has_missing
from nmfscope.solvers.settings import COMMON, resolve

Link = dict[str, str]

# No tolerance unless asked for: on easy data it would end the run before anyone had seen it move.
ON_A_PAGE = {"tol": 0.0}
ITERATIONS = replace(COMMON["max_iter"], low=1)
SWITCH = Parameter("", "", None, choices=(True, False))

_FIRST = ("algorithm", "beta", "init", "max_iter", "seed", "tol", "max_seconds")
_LARGEST = 2**53 - 1  # that a browser's number holds
_LONGEST_QUOTED = 40


def text_of(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(text_of, value))
    return (
        str(value).lower()
        if isinstance(value, bool)
        else str(value).removesuffix(".0" * isinstance(value, float))
    )


def value_of(text: str) -> Any:
    value = typed_value(text)
    if isinstance(value, int) and abs(value) > _LARGEST:
        raise InputError("That number is too large.")
    return value


def refused(name: str, text: str, reason: object) -> str:
    pair = f"{name}={text}"
    quoted = pair if len(pair) <= _LONGEST_QUOTED else f"{pair[:_LONGEST_QUOTED]}…"
    return f"The link's {quoted} was left at its default. {reason}"


def _is_file(option: Any) -> bool:
    return option.metadata["control"] in ("file", "files")


def reading_link(kind: Kind, options: Mapping[str, Any]) -> Link:
    """Files can't go in a link."""
    typed = [each.name for each in fields(kind.options) if not _is_file(each)]
    return {name: text_of(options[name]) for name in typed if name in options}


def linked_reading(kind: Kind, link: Mapping[str, str]) -> tuple[dict[str, Any], list[str]]:
    """The reading options, as their controls would give them, and what was wrong with the others."""
    options: dict[str, Any] = {}
    problems = []
    for option in fields(kind.options):
        if (text := link.get(option.name)) is None:
            continue
        try:
            if _is_file(option):  # as text, it would be a path on the server
                raise InputError("A link can't carry a file. Upload it under Reading options.")
            value = getattr(kind.options(**{option.name: text}), option.name)
        except InputError as error:
            problems.append(refused(option.name, text, error))
            continue
        if value != option.default:
            options[option.name] = text if option.metadata["control"] == "text" else value
    return options, problems


def settings_link(settings: Mapping[str, Any]) -> Link:
    """Of the rank and the keywords of `factorize`, those that the algorithm's name does not imply."""
    method = METHODS[settings["algorithm"]]
    implied = {name: each.default for name, each in {**COMMON, **method.parameters}.items()}
    implied |= {"init": method.start, **ON_A_PAGE}
    return {name: text_of(value) for name, value in settings.items() if value != implied.get(name)}


def linked_settings(data: Data, link: Mapping[str, str]) -> tuple[dict[str, Any] | None, list[str]]:
    """Complete settings, as `factorize` would fill them in, and what was wrong. None if the link sets nothing."""
    missing, problems = has_missing(data.X), []

    def completed(asked: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
        ITERATIONS.checked("max_iter", asked.get("max_iter"))
        options, swapped = advised(data.X, missing, RECOMMENDED, recommended(data), ON_A_PAGE | dict(asked))
        settings = resolve(data.X, missing, 1, options)
        if settings.algorithm not in usable:
            raise InputError("This page does not offer that method for this data.")
        return settings.keywords(), swapped

    known = {*_FIRST, *(name for method in METHODS.values() for name in method.parameters)}
    usable = menu_for(data, RECOMMENDED, recommended(data))[0] if link else []
    asked: dict[str, Any] = {}
    for name in dict.fromkeys([*(name for name in _FIRST if name in link), *link]):
        try:
            if name not in known:
                raise InputError("This page has no such setting.")
            completed({**asked, name: value_of(link[name])})
            asked[name] = value_of(link[name])
        except InputError as error:
            problems.append(refused(name, link[name], error))
    if not asked:
        return None, problems
    settings, swapped = completed(asked)
    return settings, problems + swapped
