"""GeoTIFF, multi-page TIFF and JPEG 2000, through GDAL with no other driver and no side files."""

import re
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.files import File
from nmfscope.readers.hyperstacks import like_the_first, read_hyperstacks
from nmfscope.readers.jpeg2000 import CODESTREAM, is_jpeg2000, unboxed
from nmfscope.readers.report import check_values, reading
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.variables import Selection, Variable

_WAVELENGTH = re.compile(
    r"(\d+(?:\.\d+)?)\s*(nm|nanomet|[µμu]m|micro|cm-1|k?eV)|^(\d{3,4}\.\d+|[3-9]\d\d|\d{4})$", re.I
)


@contextmanager
def _gdal(**settings: str) -> Iterator[Any]:
    import rasterio

    # Not within catch_warnings, which threads that read strips side by side would undo for each other.
    warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)
    with rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_CACHEMAX=64, **settings):
        yield rasterio


@contextmanager
def _open_tiff(file: File | bytes) -> Iterator[Any]:
    """Its first page."""
    with _gdal(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR") as rasterio, ExitStack() as stack:
        if isinstance(file, File) and file.path:
            path = file.path.absolute()
        else:
            path = stack.enter_context(
                rasterio.MemoryFile(file if isinstance(file, bytes) else file.read())
            ).name
        driver = "JP2OpenJPEG" if isinstance(file, bytes) and file.startswith(CODESTREAM) else "GTiff"
        yield stack.enter_context(rasterio.open(path, driver=driver))


def _georeference(dataset: Any) -> tuple[str, tuple[float, ...]]:
    crs = dataset.crs.to_wkt() if dataset.crs else ""
    return crs, () if dataset.transform.is_identity else tuple(dataset.transform)[:6]


def envi_georeference(map_lines: list[str]) -> tuple[str, tuple[float, ...]]:
    header = "\n".join(["ENVI", "samples = 2", "lines = 2", "bands = 1", "data type = 1", *map_lines, ""])
    folder = uuid.uuid4().hex
    with (
        reading("The header's map info", "a position"),
        _gdal() as rasterio,
        rasterio.MemoryFile(header.encode("ascii", "replace"), dirname=folder, filename="grid.hdr"),
        rasterio.MemoryFile(bytes(4), dirname=folder, filename="grid.img") as binary,
        rasterio.open(binary.name, driver="ENVI") as dataset,
    ):
        return _georeference(dataset)


def stored_pixels(file: File | bytes) -> Array:
    """Of a TIFF's first page or a JPEG 2000 codestream: rows x columns x bands."""
    with _open_tiff(file) as dataset:
        return np.moveaxis(dataset.read(), 0, -1)


def read_rasters(file: File) -> list[Variable]:
    """Rows x columns x bands; or, with several plain pages, pages x rows x columns. OME can hold several."""
    with reading(file.name, "JPEG 2000" if is_jpeg2000(file) else "TIFF"):
        source, place = unboxed(file) if is_jpeg2000(file) else (file if file.path else file.read(), b"")
        with _open_tiff(source) as dataset:
            description = dataset.tags().get("TIFFTAG_IMAGEDESCRIPTION", "")
            variables = read_hyperstacks(file, description, partial(_pages_at, source)) or [
                _pages(file, source, dataset) or _bands(file.stem, source, dataset)
            ]
            position, no_data = _georeference(dataset), () if dataset.nodata is None else (dataset.nodata,)
        if place:
            with _open_tiff(place) as dataset:
                position = _georeference(dataset)
    for variable in variables:
        (variable.crs, variable.transform), variable.no_data = position, no_data
    return variables


def _pages_at(source: File | bytes, offsets: Sequence[int]) -> Array:
    """Each page is made the file's only one in turn, as GDAL walks through all whenever it opens one."""
    content, pages = source if isinstance(source, bytes) else source.read(), []
    order: Any = "little" if content.startswith(b"II") else "big"
    # The bytes of an offset (which is also where the first stands), of a directory's count, and of an entry.
    width, counter, entry = (8, 8, 20) if b"+" in content[2:4] else (4, 2, 12)
    with _gdal(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR") as rasterio, rasterio.MemoryFile() as memory:
        memory.write(content)
        for offset in offsets:
            memory.seek(width)
            memory.write(offset.to_bytes(width, order))
            entries = int.from_bytes(content[offset : offset + counter], order)
            memory.seek(min(offset + counter + entries * entry, len(content)))
            memory.write(bytes(width))
            with rasterio.open(memory.name, driver="GTiff") as page:
                check_values(
                    (len(offsets), page.count, *page.shape), "The stack", "Save a smaller part of it"
                )
                pages.append(page.read())
    return np.stack(pages)


def _pages(file: File, source: File | bytes, first: Any) -> Variable | None:
    name = file.stem
    sizes = [
        text.rsplit("(", 1)[-1] for key, text in first.tags(ns="SUBDATASETS").items() if key.endswith("DESC")
    ]
    first_size = f"{first.width}P x {first.height}L x {first.count}B)"
    if sizes.count(first_size) < 2:  # the other pages, if any, are thumbnails
        return None
    shape = (sizes.count(first_size) * first.count, first.height, first.width)

    @cache
    def whole() -> Array:
        check_values(
            shape, name, "Save it as one multi-band TIFF, which can be cropped and binned while it is read"
        )
        with reading(file.name, "TIFF"):
            return _pages_at(source, like_the_first(file)).reshape(shape)

    # tifffile writes an array's first axis as pages, whatever that axis means.
    is_plain_array = first.tags().get("TIFFTAG_IMAGEDESCRIPTION", "").startswith('{"shape"')
    variable = Variable(
        name=name, shape=shape, fetch=lambda part: whole()[part], band_axis=None if is_plain_array else 0
    )
    if others := len(sizes) - sizes.count(first_size):
        variable.notes.append(f"Pages of another size than the first were left out: {others}.")
    return variable


def _bands(name: str, source: File | bytes, first: Any) -> Variable:
    from rasterio.enums import ColorInterp, MaskFlags

    # Writers mark the fourth of four byte bands as alpha unasked, though it is often near infrared.
    alphas = [index for index in first.indexes if first.colorinterp[index - 1] == ColorInterp.alpha]
    corner = ((0, min(first.height, 2048)), (0, min(first.width, 2048)))
    alphas = [index for index in alphas if len(np.unique(first.read(index, window=corner))) <= 2]
    bands = [index for index in first.indexes if index not in alphas]
    has_mask = first.mask_flag_enums[0] == [MaskFlags.per_dataset]
    shape = (first.height, first.width, len(bands))

    def fetch(selection: Selection) -> Array:
        rows, columns, chosen = selection or (slice(None),) * 3
        window = (rows.indices(shape[0])[:2], columns.indices(shape[1])[:2])
        with _open_tiff(source) as dataset:
            values = dataset.read(bands[chosen], window=window)
            if alphas or has_mask:
                shown = (
                    dataset.read(alphas[0], window=window) if alphas else dataset.read_masks(1, window=window)
                )
                values = np.where(shown > 0, values, np.float32("nan"))
        return np.moveaxis(values, 0, -1)[:: rows.step, :: columns.step]

    variable = Variable(name=name, shape=shape, fetch=fetch, band_axis=2, chunks=(*first.block_shapes[0], 1))
    variable.scale = np.array([first.scales[index - 1] for index in bands])
    variable.offset = np.array([first.offsets[index - 1] for index in bands])
    variable.band_names = tuple(first.descriptions[index - 1] or "" for index in bands)
    tags = [{key.lower(): value for key, value in first.tags(index).items()} for index in bands]
    named = [_WAVELENGTH.search(name) for name in variable.band_names]
    with suppress(KeyError, ValueError):
        variable.good_bands = np.array([float(band["bbl"]) for band in tags])
    with suppress(KeyError, ValueError):
        positions = [float(band["wavelength"]) for band in tags]
        variable.spectral_axis = SpectralAxis.of(positions, tags[0].get("wavelength_units", ""))
    if variable.spectral_axis is None and all(named):
        found = [match for match in named if match]
        positions = [float(match[1] or match[3]) for match in found]
        variable.spectral_axis = SpectralAxis.of(positions, found[0][2] or "")
    if alphas:
        variable.notes.append("The alpha band was used as a mask.")
    return variable
