"""TIFF stacks whose description orders their pages: ImageJ's, OME's and tifffile's own."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.axes import as_cube
from nmfscope.readers.files import File
from nmfscope.readers.report import check_values
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.variables import Variable

# These layouts, like OME's, would have tifffile open the other files that they name.
_NO_OTHER_FILES: dict[str, Any] = {"_multifile": False, "is_mmstack": False, "is_ndtiff": False}
logging.getLogger("tifffile").addHandler(logging.NullHandler())  # or it prints a line for every odd tag


def read_hyperstacks(
    file: File, description: str, decode: Callable[[Sequence[int]], Array]
) -> list[Variable]:
    """Empty where the pages are simply the bands. `decode` reads the pages at these offsets, samples first."""
    is_ome = description.rstrip().endswith("OME>")
    if not (is_ome or description.startswith("ImageJ=") or re.match(r'\{.*"axes": "\w*C', description)):
        return []
    import tifffile

    # tifffile lists every plane that OME declares.
    sizes = (re.findall(r"Size[CZT]\s*=\s*.(\d{1,18})", each) for each in description.split("Pixels")[1:])
    if is_ome and sum(math.prod(map(int, each)) for each in sizes if each) > max(file.size // 8, 10**4):
        raise InputError(f"{file.name} declares more images than it can hold. Export it again as one file.")
    with file.seekable() as stream, tifffile.TiffFile(stream, **_NO_OTHER_FILES) as tiff:
        stated = (tiff.imagej_metadata or {}) if tiff.is_imagej and not is_ome else {}
        count = stated.get("images", 1)
        if (
            isinstance(count, int)
            and not tiff.pages.is_multipage
            and tiff.series[0].kind != "imagej"
            and count > 1
        ):
            raise InputError(f"{file.name} is cut short: it declares {count:,} images. Copy it again.")
        found = []
        for number, series in enumerate(tiff.series, 1):
            if stack := _stack(file, file.stem if number == 1 else f"{file.stem} {number}", series, decode):
                stack.spectral_axis = _wavelengths(description, stated.get("Labels"), stack.shape[2])
                found.append(stack)
        return found


def like_the_first(file: File) -> list[int]:
    """The offsets of the pages that have the first one's size."""
    import tifffile

    with file.seekable() as stream, tifffile.TiffFile(stream, **_NO_OTHER_FILES) as tiff:
        pages = [page.aspage() for page in tiff.pages]
    sizes = [(page.imagelength, page.imagewidth, page.samplesperpixel, page.is_mask) for page in pages]
    return [page.offset for page, size in zip(pages, sizes, strict=True) if size == sizes[0]]


def _stack(file: File, name: str, series: Any, decode: Callable[[Sequence[int]], Array]) -> Variable | None:
    axes, shape = series.axes, tuple(series.shape)
    further = axes.replace("Y", "").replace("X", "")
    if (
        series.kind not in ("imagej", "ome", "shaped")
        or further in ("", "S")
        or "Y" not in axes
        or "X" not in axes
    ):
        return None
    if any(page is None for page in series.pages):  # in other files
        return None
    start, dtype = series.dataoffset, series.dtype.newbyteorder(series.parent.byteorder)
    offsets, interleaved = [page.offset for page in series.pages], series.keyframe.axes.endswith("S")

    @cache
    def whole() -> Array:
        if start is not None:  # stored in one piece
            return file.mapped[start : start + math.prod(shape) * dtype.itemsize].view(dtype).reshape(shape)
        check_values(
            shape, name, "Save it uncompressed, so that it can be cropped and binned while it is read"
        )
        pages = decode(offsets)
        return (np.moveaxis(pages, 1, -1) if interleaved else pages).reshape(shape)

    stack = Variable(name=name, shape=shape, fetch=lambda part: whole()[part], has_bands=True)
    bands = next((axes.index(axis) for axis in "ECS" if axis in axes), None)
    if bands is None and len(further) > 1:  # depths and times, and no channel: every image is a band
        flat = (math.prod(shape[:-2]), *shape[-2:])
        stack = replace(stack, shape=flat, fetch=lambda part: whole().reshape(flat)[part])
    elif not axes.endswith("YX") and bands != len(axes) - 1:  # channels in colour: the pages as they come
        return None
    return as_cube(stack, bands or 0)


def _wavelengths(description: str, labels: Any, count: int) -> SpectralAxis | None:
    in_labels = [re.search(r"(\d{1,6}(?:\.\d+)?) ?nm", str(label)[:200]) for label in labels or ()]
    values = re.findall(r'\bEmissionWavelength="(\d+(?:\.\d+)?)"', description)
    values = (values or [found[1] for found in in_labels if found])[:count]
    unit = re.search(r'EmissionWavelengthUnit="([^"]+)"', description)
    if len(set(values)) != count:
        return None
    return SpectralAxis.of([float(value) for value in values], unit[1] if unit else "nm")
