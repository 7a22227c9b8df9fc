"""The one way in: any source to the data of its kind."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.input.detection import Evidence
from nmfscope.domains.registry import KINDS, samples
from nmfscope.errors import Choice, InputError
from nmfscope.readers.offered import fenced
from nmfscope.readers.report import Progress, Report
from nmfscope.readers.sources import Source, gather

ALIASES = {"sheet": "variable", "color": "colour"}


# Notes on how a sample's own file is laid out would only be noise.
_ROUTINE_NOTES = ("Used cube", "Took ", "The wavelengths,", "Added ")


def load(source: Any, kind: str | None = None, *, progress: Progress | None = None, **options: Any) -> Data:
    """Read data and turn it into X, features x samples.

    `source` is a path, a folder, an archive, an `Upload`, a list of those, "sample:ID", bytes, an open file,
    an array, a sparse matrix, a DataFrame, or a dict of named arrays. `kind` is a key of `KINDS`, detected if left out.
    `progress(fraction, text)` is called as the reading goes. `options` are the fields of the kind's `Options`.

    Raises `InputError`, with a `choice` where one answer would settle it. What was assumed is in `notes`.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no kind {kind!r}. Choose from {', '.join(KINDS)}.")
    options = {ALIASES.get(name, name): value for name, value in options.items()}
    report = Report(progress)
    report.advance(0, "Opening")
    try:
        if isinstance(source, list | tuple) and len(source) == 1 and isinstance(source[0], str):
            source = source[0]
        if isinstance(source, str) and source.startswith("sample:"):
            data = _load_sample(source.removeprefix("sample:"), kind, options, report)
        else:
            with fenced(source):
                found = gather(source, report)
                data = _encode(found, kind or _detect(found, options, report), options, report)
    except MemoryError:
        raise InputError(
            "There is not enough memory to read this. Crop, bin or shorten it, or use a part of it."
        ) from None
    report.advance(1, "Loaded")
    return data


def _detect(source: Source, options: Mapping[str, Any], report: Report) -> str:
    evidence = Evidence(source, options, report.advance)
    scores = {name: each.detect(evidence) for name, each in KINDS.items()}
    likely = sorted(filter(scores.get, scores), key=lambda name: -scores[name])
    if not likely:
        *nouns, last = (each.noun for each in KINDS.values())
        raise source.refusal(f"{', '.join(nouns)} or {last}")
    kind = next((each for each in likely if set(options) <= set(KINDS[each].option_names)), likely[0])
    if len(likely) > 1:
        report.choices.append(
            Choice("kind", "What kind of data is this?", {each: each for each in (kind, *likely)})
        )
    return kind


def _encode(source: Source, kind: str, options: Mapping[str, Any], report: Report) -> Data:
    known = KINDS[kind].option_names
    for name in options:
        if name not in known:
            close = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, 1))
            raise InputError(
                f"There is no option {name!r} for {kind}.{close} Its options are {', '.join(known)}."
            )
    data = KINDS[kind].encode(source, KINDS[kind].options(**options), report)
    return replace(data, notes=tuple(report.notes), choices=tuple(report.choices))


def _load_sample(name: str, kind: str | None, options: Mapping[str, Any], report: Report) -> Data:
    own = next((each for each in KINDS.values() if name in each.samples), None)
    if own is None:
        raise InputError(f"There is no sample {name!r}. Choose from {', '.join(samples())}.")
    if kind not in (None, own.name):
        raise InputError(f"The sample {name} is {own.name}, not {kind}. Leave the kind out.")
    sample = own.samples[name]
    given = {
        option: value
        for option, value in options.items()
        if value is not None and str(value) not in ("", "auto")
    }
    source = replace(gather(sample.source(), report), name=sample.title)
    data = _encode(source, own.name, {**sample.options, **given}, report)
    notes = tuple(note for note in data.notes if not note.startswith(_ROUTINE_NOTES))
    return sample.finish(replace(data, credit=sample.credit, notes=notes))
