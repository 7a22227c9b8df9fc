"""Cubes, as the rest of the program sees them."""

from nmfscope.domains.cube import decode, encode, export, figures
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.cube.from_table import is_map
from nmfscope.domains.cube.layers import BAND_NAME, band_files
from nmfscope.domains.cube.presets import SAMPLES, presets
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
from nmfscope.readers.companions import calibration_role, words
from nmfscope.readers.files import File
from nmfscope.readers.images import picture_sizes
from nmfscope.readers.jpeg2000 import is_jpeg2000
from nmfscope.readers.rasters import read_rasters
from nmfscope.readers.report import dimensions, listed


def detect(evidence: Evidence) -> float:
    if evidence.family == "envi":
        return VERY_LIKELY
    if evidence.family == "image":
        return LIKELY if _is_cube(_rasters(evidence)) else POSSIBLE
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


def _rasters(evidence: Evidence) -> list[File]:
    """Those that may be bands, unless they are strays among photos. A product's previews are small."""
    files = evidence.files
    rasters = [file for file in files if evidence.source.formats[file] == "tiff" or is_jpeg2000(file)]
    are_most = 2 * sum(file.size for file in rasters) > sum(file.size for file in files)
    return band_files(rasters) if are_most or files[0] in rasters else []


def _is_cube(files: list[File]) -> bool:
    if not files:
        return False
    try:
        raster = read_rasters(files[0])[0]
    except InputError:
        return False
    if raster.transform or raster.spectral_axis or (raster.has_bands and len(files) == 1):
        return True
    if len(files) > 1:
        captures = {words(file.name) for file in files}
        has_references = raster.shape[2] > 3 and any(calibration_role(file.name, captures) for file in files)
        return has_references or all(BAND_NAME.search(file.stem) for file in files)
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
    rank_label="Materials",
    formats=encode.FORMATS,
    detect=detect,
    options=encode.Options,
    encode=encode.encode,
    facts=facts,
    keys=lambda data: (data.kept_bands.nonzero()[0].tolist(), ()),
    presets=presets,
    samples=SAMPLES,
    names=decode.names,
    preview=figures.preview,
    overview=figures.overview,
    details=figures.details,
    files=export.files,
    decoded={"maps": export.maps, "spectra": export.spectra_frame},
    at_once=20,
    rank_opinion=decode.rank_opinion,
    thumbnails=figures.thumbnails,
)
