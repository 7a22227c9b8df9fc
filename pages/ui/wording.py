"""The engine's notes name options and algorithms as a program would. On a page, they name the controls."""

import re
from dataclasses import fields

from nmfscope.domains.registry import KINDS
from nmfscope.solvers.catalogue import METHODS
from ui.text import plain

_OPTIONS = re.compile(r"\b[Tt]he (?:reading )?options? (\w+(?:(?:, | or | and )\w+)*)")
_NAME = "|".join(re.escape(name) for name in sorted(METHODS, key=len, reverse=True))
_ALGORITHM = re.compile(rf"(?<![\w=+/.-])({_NAME})(?![\w+-]|\.\w)")


def of_reading(text: object, kind: str) -> str:
    """Markdown."""
    labels = {each.name: f"“{each.metadata['label']}”" for each in fields(KINDS[kind].options)}

    def controls(match: re.Match[str]) -> str:
        pieces = re.split(r"(\W+(?:or |and )?)", match[1])
        names = pieces[::2]
        count = next((place for place, name in enumerate(names) if name not in labels), len(names))
        if not count:
            return match[0]
        named = "".join(labels.get(piece, piece) for piece in pieces[: 2 * count - 1])
        return f"{named} under Reading options{''.join(pieces[2 * count - 1 :])}"

    return plain(_OPTIONS.sub(controls, str(text)))


def of_a_run(text: object, kind: str) -> str:
    """Markdown."""
    return of_reading(_ALGORITHM.sub(lambda match: METHODS[match[1]].title, str(text)), kind)
