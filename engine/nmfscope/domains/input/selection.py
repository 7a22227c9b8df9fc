"""Picks the array that holds the data, and recognises its companions by name and shape."""

import re
from collections.abc import Callable, Sequence

from nmfscope.errors import Choice, InputError
from nmfscope.readers.report import Report, listed
from nmfscope.readers.variables import Variable

WAVELENGTHS = r"(?!good|bad).*wavelength.*|wave(s|len)?|wvl?|wls?|lambdas?|band_?cent(er|re)s?"
_USUAL_NAME = re.compile(r"x|y|v|data|cube|hsi|img|images?|faces|fea|dtm|tdm|counts|reflectance|radiance")


def pick_variable(
    variables: Sequence[Variable],
    wanted: str | None,
    fits: Callable[[Variable], bool],
    what: str,
    report: Report,
) -> Variable:
    """The one asked for, or else the largest that fits."""
    candidates = [variable for variable in variables if not variable.is_text and fits(variable)]
    candidates.sort(key=lambda variable: (-variable.size, not _USUAL_NAME.fullmatch(variable.key)))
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
