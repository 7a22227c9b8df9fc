"""A recording's factors as notes and sounds, and their grouping into sources.

A component named "piano: E4" belongs to the source "piano", so a grouping is kept wherever names are.
"""

from collections import Counter
from collections.abc import Sequence

from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.pitch import note_name, notes_of
from nmfscope.domains.measures import faded
from nmfscope.domains.parts import Parts

_SEPARATOR = ": "


def notes(parts: Parts[AudioData]) -> list[int | None]:
    """MIDI numbers; None for a component that is unpitched or has faded."""
    found = notes_of(parts.W, parts.data.rate, parts.data.window)
    return [None if is_faded else note for note, is_faded in zip(found, faded(parts), strict=True)]


def _default_names(parts: Parts[AudioData]) -> list[str]:
    defaults, seen = [], Counter[int]()
    for k, (note, is_faded) in enumerate(zip(notes(parts), faded(parts), strict=True)):
        if note is None:
            defaults.append(f"{'Faded' if is_faded else 'Sound'} {k + 1}")
        else:
            seen[note] += 1
            defaults.append(note_name(note) + (f" ({seen[note]})" if seen[note] > 1 else ""))
    return defaults


def names(parts: Parts[AudioData]) -> list[str]:
    return parts.names(_default_names(parts))


def sources(parts: Parts[AudioData]) -> list[tuple[str, list[int]]]:
    """Each source's name and components. A component in no group is a source by itself."""
    found: dict[str | int, tuple[str, list[int]]] = {}
    for k, name in enumerate(names(parts)):
        source, is_grouped, _ = name.partition(_SEPARATOR)
        found.setdefault(source if is_grouped else k, (source, []))[1].append(k)
    return list(found.values())


def grouped_name(source: str, name: str) -> str:
    return f"{' '.join(source.replace(':', ' ').split())}{_SEPARATOR}{name}"


def regrouped(parts: Parts[AudioData], components: Sequence[int], source: str) -> list[str]:
    """The user's names with these components moved to `source`, or out of any if that is empty."""
    own, defaults = list(parts.own_names or [""] * parts.rank), _default_names(parts)
    is_grouping = bool(source.replace(":", " ").split())
    for k in components:
        name = own[k].split(_SEPARATOR, 1)[-1] or defaults[k]
        own[k] = grouped_name(source, name) if is_grouping else "" if name == defaults[k] else name
    return own
