"""Tables, as the rest of the program sees them."""

from nmfscope.domains.input.detection import (
    USUAL,
    Evidence,
)
from nmfscope.domains.kind import Kind
from nmfscope.domains.matrix import decode, encode
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.matrix.presets import PRESETS, SAMPLES
from nmfscope.readers.report import listed


def detect(evidence: Evidence) -> float:
    is_flat = evidence.family == "array" and not (evidence.main and len(evidence.main.lengths) > 2)
    return USUAL if is_flat or evidence.family == "table" else 0


def facts(data: MatrixData) -> dict[str, str]:
    axis = data.spectral_axis
    return {
        **({axis.quantity or "axis": axis.span} if axis else {}),
        "row labels": listed(data.row_labels, 30),
        "column labels": listed(data.column_labels, 30),
    }


KIND = Kind(
    data=MatrixData,
    noun="a table",
    formats=encode.FORMATS,
    detect=detect,
    options=encode.Options,
    encode=encode.encode,
    facts=facts,
    keys=lambda data: (data.row_labels, data.column_labels),
    presets=lambda data: PRESETS,
    samples=SAMPLES,
    names=decode.names,
    preview=decode.preview,
    overview=decode.overview,
    details=decode.details,
    files=decode.files,
)
