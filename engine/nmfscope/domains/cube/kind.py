"""Cubes, as the rest of the program sees them."""

import re

from nmfscope.domains.cube import decode, encode, export, figures
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.cube.from_table import is_map
from nmfscope.domains.cube.presets import PRESETS, SAMPLES
from nmfscope.domains.input.detection import (
    LIKELY,
    PLAUSIBLE,
    POSSIBLE,
    UNLIKELY,
    USUAL,
    VERY_LIKELY,
    Evidence,
)
from nmfscope.domains.kind import Kind
from nmfscope.errors import InputError
from nmfscope.readers.files import File
from nmfscope.readers.images import picture_sizes
from nmfscope.readers.rasters import read_tiff
from nmfscope.readers.report import dimensions, listed


def detect(evidence: Evidence) -> float:
    if evidence.family == "envi":
        return VERY_LIKELY
    if evidence.family == "image":
        is_tiff = evidence.source.formats[evidence.files[0]] == "tiff"
        return LIKELY if is_tiff and _is_cube(evidence.files) else POSSIBLE
    if (table := evidence.numbers) and table.positions is not None:
        return VERY_LIKELY if is_map(table) else POSSIBLE
    if not (main := evidence.main):
        return 0
    if len(main.lengths) > 2:
        return USUAL
    if shape := evidence.image_shape:
        is_scene = shape[0] * shape[1] == max(main.lengths) and "face" not in evidence.title
        return LIKELY if is_scene else USUAL
    if main.is_sparse:
        return 0
    return PLAUSIBLE if main.lengths[1] > 8 * main.lengths[0] or evidence.has_wavelengths else UNLIKELY


def _is_cube(files: list[File]) -> bool:
    try:
        raster = read_tiff(files[0])
    except InputError:
        return False
    if raster.transform or raster.spectral_axis:
        return True
    if len(files) > 1:
        return all(re.search(r"(?i)(\b|_)b(and)?_?\d+a?$|\d ?nm", file.stem) for file in files)
    try:
        picture_sizes(files[0])
    except InputError:  # more bands, or deeper ones, than a picture has
        return True
    return raster.band_axis != 2 or raster.shape[2] > 3


def facts(data: CubeData) -> dict[str, str]:
    axis = data.spectral_axis
    return {
        "pixels": f"{data.valid.sum()} of {dimensions(data.valid.shape)}",
        "bands": f"{data.kept_bands.sum()} of {len(data.kept_bands)}",
        **(
            {"wavelengths" if axis.quantity == "wavelength" else axis.quantity or "axis": axis.span}
            if axis
            else {}
        ),
        "references": listed(data.reference_names, 20),
        "georeferenced": "yes" if data.transform else "",
    }


KIND = Kind(
    data=CubeData,
    noun="a cube",
    formats=encode.FORMATS,
    detect=detect,
    options=encode.Options,
    encode=encode.encode,
    facts=facts,
    presets=lambda data: PRESETS,
    samples=SAMPLES,
    names=decode.names,
    preview=figures.preview,
    overview=figures.overview,
    details=figures.details,
    files=export.files,
    at_once=20,
    rank_opinion=decode.rank_opinion,
    thumbnails=figures.thumbnails,
)
