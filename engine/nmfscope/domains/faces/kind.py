"""Images, as the rest of the program sees them."""

import re

from nmfscope.domains.faces import decode, encode, export, figures
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.presets import SAMPLES, presets
from nmfscope.domains.input.detection import (
    LIKELY,
    POSSIBLE,
    USUAL,
    Evidence,
)
from nmfscope.domains.input.selection import LABELS, named
from nmfscope.domains.kind import Kind
from nmfscope.readers.report import dimensions, listed, tally


def detect(evidence: Evidence) -> float:
    if evidence.family == "image":
        return USUAL
    if not (main := evidence.main):
        return 0
    if len(main.lengths) > 2:
        labels = named(evidence.others, LABELS)
        is_set = len(main.lengths) > 3 or re.search("face|images|imgs|digits", evidence.title)
        is_labelled = labels is not None and labels.size in main.shape
        return LIKELY if (is_set or is_labelled) and not evidence.has_wavelengths else POSSIBLE
    return LIKELY if evidence.image_shape else 0 if main.is_sparse else POSSIBLE


def facts(data: FacesData) -> dict[str, str]:
    return {
        "layout": data.layout,
        "image shape": dimensions(data.image_shape),
        "images": listed(data.titles),
        "labels": tally(data.labels),
    }


KIND = Kind(
    data=FacesData,
    noun="an image",
    rank_label="Parts",
    formats=encode.FORMATS,
    detect=detect,
    options=encode.Options,
    encode=encode.encode,
    facts=facts,
    presets=presets,
    samples=SAMPLES,
    names=decode.names,
    preview=figures.preview,
    overview=figures.overview,
    details=figures.details,
    files=export.files,
    decoded={"images": decode.pictures},
    at_once=64,
    thumbnails=figures.thumbnails,
)
