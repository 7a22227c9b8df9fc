"""What a kind of data tells the rest of the program. Shared code asks a Kind, and never goes by its name."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.input.detection import Evidence
from nmfscope.domains.input.options import BaseOptions
from nmfscope.domains.writing import Files
from nmfscope.locate import app_root
from nmfscope.plotting.figures import Figure
from nmfscope.readers.envi import BINARY_SUFFIXES
from nmfscope.readers.formats import ARCHIVES, suffixes_of
from nmfscope.readers.report import Report
from nmfscope.readers.sources import Source
from nmfscope.solvers.parameters import COARSE_TO_FINE

RECOMMENDED = "Recommended"
AS_IN_THE_PAPER = "As in the paper"
GENERATED = "Generated for NMF Scope, not measured (MIT licence)."

Presets = Mapping[
    str, Mapping[str, Any]
]  # by name, keywords of `factorize`; docs/quality.md has the measurements


def from_paper(beta: float, max_iter: int) -> dict[str, Any]:
    """Hien, Leplat and Gillis's experiments: MUe from a random start."""
    return {"algorithm": "mue", "beta": beta, "init": "random", "max_iter": max_iter}


def coarse_to_fine_from(samples: int, presets: Presets, data: Data) -> Presets:
    """With that schedule in Recommended, if the data has so many samples."""
    if data.X.shape[1] < samples:
        return presets
    return {**presets, RECOMMENDED: {**presets[RECOMMENDED], "schedule": COARSE_TO_FINE}}


@dataclass(frozen=True)
class Sample:
    """Built-in data, read as any other input is."""

    title: str
    description: str
    credit: str
    rank: int  # a good first rank
    files: tuple[str, ...] = ()  # in sample_data
    generate: Callable[[], Any] | None = None  # makes the source, where there are no files
    options: Mapping[str, Any] = field(default_factory=dict)
    finish: Callable[[Any], Data] = lambda data: data  # adds what is known of it beyond its files

    def source(self) -> Any:
        return (
            self.generate() if self.generate else [app_root() / "sample_data" / name for name in self.files]
        )


@dataclass(frozen=True)
class Players:
    """Sounds or films, small enough to be kept in a notebook."""

    mime: str
    clips: Sequence[tuple[str, bytes]]  # each with its name
    note: str = ""  # on what was given up to fit


@dataclass(frozen=True, kw_only=True)
class Kind:
    data: type[Data]
    noun: str  # as in "this is not a cube"
    rank_label: str = "Components"

    formats: tuple[str, ...]
    detect: Callable[[Evidence], float]  # a likelihood from `detection`; 0 where the input can't be this kind
    options: type[BaseOptions]
    encode: Callable[[Source, Any, Report], Data]
    facts: Callable[[Any], dict[str, str]] = lambda data: {}  # on how the data was read, for `inspect`

    # What tells the rows of X apart, and its columns, across two readings; nothing where only the place does.
    keys: Callable[[Any], tuple[Sequence[Hashable], Sequence[Hashable]]] = lambda data: ((), ())

    presets: Callable[[Any], Presets]  # of the data; one is RECOMMENDED
    samples: Mapping[str, Sample] = field(default_factory=dict)  # the first is the page's default
    rank_opinion: Callable[[Any], str] = lambda data: ""  # a sentence beside the rank scan

    # These take Parts, but for `preview`.
    names: Callable[[Any], list[str]]
    at_once: int = 24  # how many components an overview has room for
    preview: Callable[[Any], list[Figure]]  # of the data alone
    overview: Callable[[Any, Sequence[int]], list[Figure]]  # of some components; quick enough for every frame
    details: Callable[[Any], list[Figure]] = lambda parts: []  # what the report adds
    thumbnails: Callable[[Any, float], Array] | None = (
        None  # a picture for each component, in so many pixels in all
    )
    files: Callable[[Any], Files]
    decoded: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)  # attributes of `result.parts`
    players: Callable[[Any, Any], Players] | None = None  # of the data, and of its Parts or None

    @property
    def name(self) -> str:
        return self.data.kind

    @property
    def extensions(self) -> tuple[str, ...]:
        """The usual ones, with their dots. Content decides, and an ENVI binary may have none."""
        binaries = BINARY_SUFFIXES[1:] if "envi" in self.formats else ()
        return suffixes_of(*self.formats, *ARCHIVES) + binaries

    @property
    def option_names(self) -> list[str]:
        return [each.name for each in fields(self.options)]
