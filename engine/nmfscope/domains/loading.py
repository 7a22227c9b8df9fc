"""The one way in: any source to the data of its kind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from typing import Any

from nmfscope.domains.audio import encode as audio
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.cube import encode as cube
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.data import Data
from nmfscope.domains.detection import likely_kinds
from nmfscope.domains.documents import encode as documents
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.faces import encode as faces
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.matrix import encode as matrix
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.options import BaseOptions
from nmfscope.domains.samples import SAMPLES
from nmfscope.errors import Choice, InputError
from nmfscope.readers.envi import BINARY_SUFFIXES
from nmfscope.readers.formats import ARCHIVES, suffixes_of
from nmfscope.readers.report import Progress, Report
from nmfscope.readers.sources import Source, gather

ALIASES = {"sheet": "variable", "color": "colour"}


@dataclass(frozen=True)
class Kind:
    data: type[Data]
    options: type[BaseOptions]
    encode: Callable[[Source, Any, Report], Data]
    formats: tuple[str, ...]

    @property
    def extensions(self) -> tuple[str, ...]:
        """The usual ones, with their dots. Content decides, and an ENVI binary may have none."""
        binaries = BINARY_SUFFIXES[1:] if "envi" in self.formats else ()
        return suffixes_of(*self.formats, *ARCHIVES) + binaries

    @property
    def option_names(self) -> list[str]:
        return [field.name for field in fields(self.options)]


KINDS = {
    "cube": Kind(CubeData, cube.Options, cube.encode, cube.FORMATS),
    "faces": Kind(FacesData, faces.Options, faces.encode, faces.FORMATS),
    "documents": Kind(DocumentsData, documents.Options, documents.encode, documents.FORMATS),
    "audio": Kind(AudioData, audio.Options, audio.encode, audio.FORMATS),
    "matrix": Kind(MatrixData, matrix.Options, matrix.encode, matrix.FORMATS),
}


def load(source: Any, kind: str | None = None, *, progress: Progress | None = None, **options: Any) -> Data:
    """Read data and turn it into X, features x samples.

    `source` is a path, a folder, an archive, an `Upload`, a list of those, "sample:ID", an array, a sparse
    matrix, a DataFrame, or a dict of named arrays. `kind` is a key of `KINDS`, detected if left out.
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
            found = gather(source, report)
            data = _encode(found, kind or _detect(found, options, report), options, report)
    except MemoryError:
        raise InputError(
            "There is not enough memory to read this. Crop, bin or shorten it, or use a part of it."
        ) from None
    report.advance(1, "Done")
    return data


def _detect(source: Source, options: Mapping[str, Any], report: Report) -> str:
    likely = likely_kinds(source, options)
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
    if name not in SAMPLES:
        raise InputError(f"There is no sample {name!r}. Choose from {', '.join(SAMPLES)}.")
    sample = SAMPLES[name]
    if kind not in (None, sample.kind):
        raise InputError(f"The sample {name} is {sample.kind}, not {kind}. Leave the kind out.")
    given = {
        option: value
        for option, value in options.items()
        if value is not None and str(value) not in ("", "auto")
    }
    source = replace(gather(sample.source(), report), name=sample.title)
    return sample.finish(_encode(source, sample.kind, {**sample.options, **given}, report))
