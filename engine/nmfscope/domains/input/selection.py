"""Picks the array that holds the data, and recognises its companions by name and shape."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

from nmfscope.errors import Choice, InputError
from nmfscope.readers.companions import calibration_role, set_apart, words
from nmfscope.readers.report import Report, listed
from nmfscope.readers.variables import Variable

WAVELENGTHS = r"(?!good|bad).*wavelength.*|wave(s|len)?|wvl?|wls?|lambdas?|band_?cent(er|re)s?"
_USUAL_NAME = re.compile(r"x|y|v|data|cube|hsi|img|images?|faces|fea|dtm|tdm|counts|reflectance|radiance")
NOT_DATA = ("flags", "uncertainties", "geometry", "relations")


def likeliest_first(variables: Sequence[Variable]) -> list[Variable]:
    """By their format's convention; then those not named as companions, those with bands, and the largest."""
    # The words of a field's name, without the MATLAB struct's.
    names = {replace(each, name=each.name.replace(".", "/")): each for each in variables}
    plain = [names[each] for each in set_apart(names, *NOT_DATA)[0]]
    captures = {words(each.name) for each in names}
    references = {names[each] for each in names if calibration_role(each.name, captures)}
    # A name alone is not enough: a companion shares two sides with the data, or relates its rows to each other.
    shared = {pair for each in plain for pair in _sides(each)}
    shared |= {(side, side) for each in plain if min(each.lengths, default=0) > 3 for side in each.lengths}
    most_axes = max((len(each.lengths) for each in plain), default=0)
    others = (each for each in variables if len(each.lengths) > most_axes or not shared & _sides(each))
    likely = {*plain, *others} - references
    return sorted(
        variables,
        key=lambda each: (
            -each.precedence,
            each not in likely,
            not each.has_bands,
            -each.size,
            not _USUAL_NAME.fullmatch(each.key),
        ),
    )


def _sides(variable: Variable) -> set[tuple[int, int]]:
    return set(combinations(sorted(variable.lengths), 2))


def pick_variable(
    variables: Sequence[Variable],
    wanted: str | None,
    fits: Callable[[Variable], bool],
    what: str,
    report: Report,
) -> Variable:
    """The one asked for, or else the likeliest that fits."""
    candidates = likeliest_first([each for each in variables if not each.is_text and fits(each)])
    if not candidates:
        held = listed(variable.title for variable in variables) or "no array"
        raise InputError(f"Nothing here is {what}: found {held}. Choose another file or kind of data.")
    choice = Choice(
        "variable", "Which array holds the data?", {each.title: each.name for each in candidates[:50]}
    )
    if wanted is None:
        chosen = candidates[0]
        if len(candidates) > 1:
            others = listed(each.title for each in candidates[1:])
            report.guess(
                f"Used {chosen.title}; the option variable can choose {others}.", choice, chosen.name
            )
    else:
        matches = [each for each in candidates if each.name == wanted]
        matches += [each for each in candidates if wanted.lower() in (each.name.lower(), each.key)]
        if not matches:
            raise InputError(
                f"No variable {wanted!r} is {what}. Choose from {listed(choice.answers)}.", choice
            )
        chosen = matches[0]
    report.note(*chosen.notes)
    return chosen


def named(variables: Sequence[Variable], pattern: str, length: int | None = None) -> Variable | None:
    """The first vector whose name matches, and which has this length if one is given."""
    for variable in variables:
        if (
            re.fullmatch(pattern, variable.key)
            and len(variable.lengths) <= 1
            and length in (None, variable.size)
        ):
            return variable
    return None


def texts_named(variables: Sequence[Variable], pattern: str, length: int) -> tuple[str, ...]:
    variable = named(variables, pattern, length)
    return variable.texts() if variable else ()


LABELS = r"labels?|class(es|id|_?ids?|_?labels?)?|gnd|targets?|y|categor(y|ies)|subjects?|truth|groups?"
TITLES = r"titles?|names|file_?names|files|doc(ument)?s|doc_?(names|ids)"
