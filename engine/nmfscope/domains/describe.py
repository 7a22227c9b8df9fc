"""How an input was read, as text: enough to tell whether it was read rightly."""

from collections import Counter

import numpy as np
from scipy import sparse

from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.data import Data
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.readers.report import dimensions, listed


def describe(data: Data) -> str:
    values = data.X.data if sparse.issparse(data.X) else data.X
    missing = int(np.isnan(values).sum())
    facts = {
        "name": data.name,
        "kind": data.kind,
        "shape": dimensions(data.X.shape),
        "sum of X": f"{np.nansum(values, dtype=np.float64):.10g}",
        "nonzeros": str(data.X.nnz) if sparse.issparse(data.X) else "",
        "missing": str(missing or ""),
        **_details(data),
        "credit": data.credit,
    }
    lines = [f"{name}: {value}" for name, value in facts.items() if value]
    lines += [f"note: {note}" for note in data.notes]
    lines += [
        f"choice: {choice.question} {choice.option}={listed(choice.answers.values()) or choice.example}"
        for choice in data.choices
    ]
    # Labels come from the file, and must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in lines)


def _tally(labels: tuple[str, ...]) -> str:
    return listed((f"{label or '(none)'} ({count})" for label, count in Counter(labels).items()), 20)


def _details(data: Data) -> dict[str, str]:
    match data:
        case CubeData():
            nm = data.wavelengths
            return {
                "pixels": f"{data.valid.sum()} of {dimensions(data.valid.shape)}",
                "bands": f"{data.kept_bands.sum()} of {len(data.kept_bands)}",
                "wavelengths": "" if nm is None else f"{nm.min():g} to {nm.max():g} nm",
                "references": listed(data.reference_names, 20),
                "georeferenced": "yes" if data.transform else "",
            }
        case FacesData():
            return {
                "layout": data.layout,
                "image shape": dimensions(data.image_shape),
                "images": listed(data.titles),
                "labels": _tally(data.labels),
            }
        case DocumentsData():
            commonest = np.argsort(-data.word_counts, kind="stable")[:10]
            years = [year for year in data.years if year is not None]
            return {
                "vocabulary": f"{len(data.vocabulary)} words, {data.word_counts.sum():.10g} in all",
                "commonest": ", ".join(
                    f"{data.vocabulary[row]} ({data.word_counts[row]:g})" for row in commonest
                ),
                "weighting": data.weighting,
                "language": data.language,
                "documents": listed(data.titles),
                "labels": _tally(data.labels),
                "years": f"{min(years)} to {max(years)}" if years else "",
            }
        case AudioData():
            shape = "" if data.waveform is None else f"{dimensions(data.waveform.shape)} (samples x channels)"
            return {
                "recording": f"{data.duration:.3f} s at {data.rate} Hz",
                "segment": f"{shape} from {data.offset:g} s",
                "frames": f"window {data.window}, hop {data.hop}",
                "true stems": listed(data.stem_names),
            }
        case MatrixData():
            return {
                "row labels": listed(data.row_labels, 30),
                "column labels": listed(data.column_labels, 30),
            }
    return {}
