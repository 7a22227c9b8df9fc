"""What W and H mean, for any kind of data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from nmfscope.domains.audio import export as audio_export
from nmfscope.domains.audio import figures as audio_figures
from nmfscope.domains.audio import parts as audio
from nmfscope.domains.cube import export as cube_export
from nmfscope.domains.cube import figures as cube_figures
from nmfscope.domains.cube import parts as cube
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.data import Data
from nmfscope.domains.documents import export as documents_export
from nmfscope.domains.documents import figures as documents_figures
from nmfscope.domains.documents import parts as documents
from nmfscope.domains.faces import export as faces_export
from nmfscope.domains.faces import figures as faces_figures
from nmfscope.domains.faces import parts as faces
from nmfscope.domains.figures import Figure
from nmfscope.domains.matrix import parts as matrix
from nmfscope.domains.measures import faded
from nmfscope.domains.parts import Parts
from nmfscope.domains.writing import Files


@dataclass(frozen=True)
class Decoder:
    at_once: int  # how many components an overview has room for
    names: Callable[[Any], list[str]]
    preview: Callable[[Any], list[Figure]]  # of the data alone
    overview: Callable[[Any, Sequence[int]], list[Figure]]  # of some components; quick enough for every frame
    details: Callable[[Any], list[Figure]]  # what the report adds
    files: Callable[[Any], Files]


def _decoder(at_once: int, parts: Any, figures: Any, export: Any) -> Decoder:
    return Decoder(at_once, parts.names, figures.preview, figures.overview, figures.details, export.files)


_DECODERS = {
    "cube": _decoder(20, cube, cube_figures, cube_export),
    "faces": _decoder(64, faces, faces_figures, faces_export),
    "documents": _decoder(20, documents, documents_figures, documents_export),
    "audio": _decoder(24, audio, audio_figures, audio_export),
    "matrix": _decoder(24, matrix, matrix, matrix),
}


def component_names(parts: Parts[Any]) -> list[str]:
    return _DECODERS[parts.data.kind].names(parts)


def component_pages(parts: Parts[Any]) -> list[range]:
    """The components, in runs that each fit one overview."""
    step = _DECODERS[parts.data.kind].at_once
    return [range(parts.rank)[first : first + step] for first in range(0, parts.rank, step)]


def preview(data: Data) -> list[Figure]:
    return _DECODERS[data.kind].preview(data) if data.has_input else []


def overview(parts: Parts[Any], shown: Sequence[int] = ()) -> list[Figure]:
    return _DECODERS[parts.data.kind].overview(parts, shown or component_pages(parts)[0])


def details(parts: Parts[Any]) -> list[Figure]:
    return _DECODERS[parts.data.kind].details(parts)


def decoded_files(parts: Parts[Any]) -> Files:
    return _DECODERS[parts.data.kind].files(parts)


def rank_opinion(data: Data) -> str:
    return cube.rank_opinion(data) if isinstance(data, CubeData) else ""


def remarks(parts: Parts[Any]) -> list[str]:
    """Sentences on what the components say about the rank."""
    gone = [str(k + 1) for k, is_faded in enumerate(faded(parts)) if is_faded]
    if not gone:
        return []
    which = (
        f"Component {gone[0]} has"
        if len(gone) == 1
        else f"Components {', '.join(gone[:-1])} and {gone[-1]} have"
    )
    return [
        f"{which} faded to almost nothing: the fit uses only {parts.rank - len(gone)} of the {parts.rank}."
    ]
