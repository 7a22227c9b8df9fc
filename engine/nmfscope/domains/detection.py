"""Tells the kind of data from the files, where the caller doesn't say."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from nmfscope.domains.cube.scene import WAVELENGTHS
from nmfscope.domains.documents.counts import WORDS
from nmfscope.domains.documents.texts import has_texts
from nmfscope.domains.selection import LABELS, named
from nmfscope.domains.tabular import TableOptions, grid_of
from nmfscope.domains.unflatten import stated_shape
from nmfscope.errors import InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.files import File
from nmfscope.readers.formats import ARRAYS, PROSE, TABLES
from nmfscope.readers.grids import frame_grid
from nmfscope.readers.images import picture_sizes
from nmfscope.readers.rasters import read_tiff
from nmfscope.readers.report import Report
from nmfscope.readers.sources import Source
from nmfscope.readers.tables import is_text_table

FAMILIES = {"image": ("image", "tiff"), "audio": ("audio",), "prose": PROSE, "table": TABLES, "array": ARRAYS}


def likely_kinds(source: Source, options: Mapping[str, Any]) -> tuple[str, ...]:
    """The kinds that the source could be, the likeliest first."""
    if source.frame is not None:
        is_numeric = all(dtype.kind in "biuf" for dtype in source.frame.dtypes)
        return _table_kinds(not is_numeric and has_texts(frame_grid(source.frame.head(100))))
    if source.having("envi"):
        return ("cube",)
    # By bytes, so that a README or a preview doesn't outvote the data.
    sizes = Counter(
        {family: sum(file.size for file in source.having(*FAMILIES[family])) for family in FAMILIES}
    )
    if len(source.having("text")) <= 2 and sizes.total() > sizes["prose"] == sum(
        file.size for file in source.having("text")
    ):
        sizes["prose"] = 0
    family = "array" if source.arrays else sizes.most_common(1)[0][0]
    if not source.arrays and not sizes[family]:
        raise source.refusal("a cube, an image, a document, a recording or a table")
    files = source.having(*FAMILIES[family])
    if family == "array":
        return _array_kinds(source, options.get("variable"))
    if family == "audio":
        return ("audio",)
    if family == "image":
        return (
            ("cube", "faces") if source.formats[files[0]] == "tiff" and _is_cube(files) else ("faces", "cube")
        )
    if family == "prose" and not (
        len(files) == 1 and source.formats[files[0]] == "text" and is_text_table(files[0])
    ):
        return ("documents",)
    reading = TableOptions(
        **{name: options[name] for name in ("variable", "encoding", "separator") if name in options}
    )
    largest = max(files, key=lambda file: file.size)
    return _table_kinds(has_texts(grid_of(largest, source, reading, Report(), most_rows=200)))


def _table_kinds(is_text: bool) -> tuple[str, ...]:
    return ("documents", "matrix") if is_text else ("matrix", "documents")


def _is_cube(files: list[File]) -> bool:
    try:
        raster = read_tiff(files[0])
    except InputError:
        return False
    if raster.transform or raster.wavelengths is not None:
        return True
    if len(files) > 1:
        return all(re.search(r"(?i)(\b|_)b(and)?_?\d+a?$|\d ?nm", file.stem) for file in files)
    try:
        picture_sizes(files[0])
    except InputError:  # more bands, or deeper ones, than a picture has
        return True
    return raster.band_axis != 2 or raster.shape[2] > 3


def _array_kinds(source: Source, wanted: str | None) -> tuple[str, ...]:
    variables = read_variables(source, Report())
    numeric = [each for each in variables if not each.is_text]
    main = max(
        numeric, key=lambda each: (each.name == wanted, len(each.lengths) > 1, each.size), default=None
    )
    if main is None or len(main.lengths) < 2:
        return ("matrix",)
    others = [each for each in variables if each is not main]
    has_wavelengths = main.wavelengths is not None or named(others, WAVELENGTHS) is not None
    if len(main.lengths) > 2:
        labels = named(others, LABELS)
        is_set = len(main.lengths) > 3 or re.search(
            "face|images|imgs|digits", f"{main.key} {source.name.lower()}"
        )
        is_labelled = labels is not None and labels.size in main.shape
        return ("faces", "cube") if (is_set or is_labelled) and not has_wavelengths else ("cube", "faces")
    if main.key in ("dtm", "tdm") or named([each for each in others if each.is_text], WORDS):
        return ("documents", "matrix")
    if shape := stated_shape(others, main.lengths):
        is_cube = (
            shape[0] * shape[1] == max(main.lengths) and "face" not in f"{main.key} {source.name.lower()}"
        )
        return ("cube", "faces", "matrix") if is_cube else ("faces", "cube", "matrix")
    if main.is_sparse:
        return ("matrix", "documents")
    is_wide = main.lengths[1] > 8 * main.lengths[0]
    return (
        ("matrix", "cube", "faces", "documents")
        if is_wide or has_wavelengths
        else ("matrix", "faces", "cube", "documents")
    )
