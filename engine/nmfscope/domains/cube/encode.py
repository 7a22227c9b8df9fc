"""Cubes to X: bands x pixels, without the bands and pixels that hold no data."""

import math
from dataclasses import Field, dataclass, fields
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.blocks import BLOCK_VALUES
from nmfscope.domains.cube.calibration import find_calibration
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.cube.from_table import mapped_table, scene_of
from nmfscope.domains.cube.pixels import Pixels
from nmfscope.domains.cube.references import references_beside, references_from
from nmfscope.domains.cube.scene import Scene, find_scene
from nmfscope.domains.cube.strips import Strips, binned
from nmfscope.domains.input.known_parts import holding, known_parts_option
from nmfscope.domains.input.options import (
    SignOptions,
    file_or_pair,
    flag,
    image_shape_option,
    numbers,
    option,
    order_option,
    positive,
    variable_option,
    whole,
    window,
)
from nmfscope.domains.input.tables import TableOptions
from nmfscope.errors import InputError
from nmfscope.limits import limit
from nmfscope.readers.companions import role_of
from nmfscope.readers.formats import DENSE_ARRAYS, IMAGES, TABLES
from nmfscope.readers.report import Report, check_values, counted, dimensions, listed
from nmfscope.readers.sources import Source
from nmfscope.solvers.sampling import unusual_columns

FORMATS = ("envi", *IMAGES, *DENSE_ARRAYS, *TABLES, "text")


def _axis(value: Any) -> int:
    return whole({"first": 0, "middle": 1, "last": 2, "-1": 2}.get(str(value), value))


@dataclass(frozen=True, kw_only=True)
class CubeOptions(SignOptions):
    known_parts: Any = known_parts_option("a known material's spectrum")  # noqa: RUF009
    variable: str | None = variable_option()
    band_axis: int | None = option(
        "Band axis", "Which axis of the array, counted from 0, runs over the bands.", _axis, allowed=(0, 1, 2)
    )
    image_shape: tuple[int, int] | None = image_shape_option()
    order: str | None = order_option()
    crop: tuple[int, int | None, int, int | None] | None = option(
        "Crop",
        "The rows and columns to keep, counted from 0 and without the end.",
        window,
        example="0:100, 20:120",
    )
    bin: int = option("Bin", "Average squares of this many pixels a side.", positive, default=1, example="2")
    drop_bands: tuple[int, ...] = option(
        "Leave out bands", "Bands to leave out, counted from 1.", numbers, default=(), example="1-4, 104-113"
    )
    use_mask: bool = option(
        "Use the file's mask", "Leave out the pixels that a mask in the file excludes.", flag, default=True
    )
    reference: Any = option(  # noqa: RUF009
        "Reference spectra",
        "Known spectra to compare with, as CSV, XLSX, MAT, NPY or an ENVI spectral library.",
        file_or_pair,
    )
    white: Any = option(  # noqa: RUF009
        "White reference",
        "A capture of a white panel, or its spectrum, to turn counts into reflectance.",
        file_or_pair,
    )
    dark: Any = option(  # noqa: RUF009
        "Dark reference", "A capture with the shutter closed, or its spectrum, to subtract.", file_or_pair
    )
    calibrate: bool = option(
        "Use references found",
        "Apply the white and dark references that lie beside a capture.",
        flag,
        default=True,
    )


@dataclass(frozen=True, kw_only=True)
class Options(TableOptions, CubeOptions):
    """A cube's own, and then those for a table of spectra."""

    @classmethod
    def offered(cls, for_a_table: bool) -> tuple[Field[Any], ...]:
        return fields(cls if for_a_table else CubeOptions)


def encode(source: Source, options: Options, report: Report) -> CubeData:
    if table := mapped_table(source, options, report):
        scene = scene_of(table, source.name, report)
    else:
        scene = find_scene(
            source, options.variable, options.band_axis, options.image_shape, options.order, report
        )
    rows, columns = _window(scene, options, report)
    step, wanted = options.bin, _wanted_bands(scene, options, report)
    grid = (len(rows) // step, len(columns) // step)
    holds = _is_held((*grid, int(wanted.sum())), source, report)

    given = {"white": options.white, "dark": options.dark}
    calibration = find_calibration(source, scene, given, options.calibrate, report)
    strips = Strips(scene, rows, columns, step, wanted, scene.mask if options.use_mask else None, calibration)
    _check_and_tell(strips, report)
    pixels = Pixels(strips, holds, options.treatment is not None, report)
    has_data, valid = pixels.has_data, pixels.valid
    if not has_data.any():
        raise InputError(
            f"Every pixel of {source.name} is zero or no-data. Check the file, the variable and the crop."
        )
    kept = wanted.copy()
    kept[wanted] = has_data
    if not has_data.all():
        report.note(f"Left out {_bands(wanted & ~kept)} that are all zero or no-data.")
    if not valid.all():
        report.note(f"Left out {counted(int((~valid).sum()), 'pixel')} of {valid.size:,} without data.")
    X = pixels.matrix(source.files)
    del pixels
    with report.passing("Checking the values", 0.7):
        X = options.cleaned(X, report)
    if not holds:
        with report.passing("Looking for rare pixels", 0.95):
            unusual_columns(X)  # now, so that a run shows its first picture at once

    spectra, maps, names = references_beside(scene, kept, report)
    file_spectra, file_names = (None, ()) if options.reference is None else (spectra, names)
    if options.reference is not None:
        spectra, names = references_from(options.reference, scene, kept, report)
    if maps is not None:
        maps = binned(maps[rows.start : rows.stop, columns.start : columns.stop], step).reshape(
            valid.size, -1
        )
    data = CubeData(
        X=X,
        name=source.name,
        reading=table.reading if table else None,
        valid=valid.reshape(grid),
        kept_bands=kept,
        spectral_axis=scene.spectral_axis,
        wavelengths=scene.spectral_axis.nanometres if scene.spectral_axis else None,
        reference_spectra=None if spectra is None else spectra[kept],
        reference_maps=None if maps is None else maps[valid].T,
        reference_names=names,
        file_spectra=None if file_spectra is None else file_spectra[kept],
        file_names=file_names,
        crs=scene.cube.crs,
        transform=_moved(scene.cube.transform, rows.start, columns.start, step),
    )
    if options.known_parts is None:
        return data
    known, names = references_from(options.known_parts, scene, kept, report)
    return holding(data, known[kept], names, report)


def _window(scene: Scene, options: Options, report: Report) -> tuple[range, range]:
    top, bottom, left, right = options.crop or (0, None, 0, None)
    rows, columns = range(scene.shape[0])[top:bottom], range(scene.shape[1])[left:right]
    if min(len(rows), len(columns)) < options.bin:
        raise InputError(
            f"The crop and bin leave none of the {dimensions(scene.shape[:2])} pixels. "
            "Widen the crop or lower the bin."
        )
    rows, columns = (part[: len(part) - len(part) % options.bin] for part in (rows, columns))
    if (len(rows), len(columns)) != scene.shape[:2]:
        report.note(
            f"Used rows {rows.start}:{rows.stop} and columns {columns.start}:{columns.stop} "
            f"of {dimensions(scene.shape[:2])}."
        )
    if options.bin > 1:
        report.note(f"Averaged squares of {options.bin} x {options.bin} pixels.")
    return rows, columns


def _wanted_bands(scene: Scene, options: Options, report: Report) -> Array:
    count = scene.shape[2]
    if count < 2:
        raise InputError(
            f"{scene.cube.name} has one band, and unmixing needs several. "
            "Give the whole cube, or one file for each band."
        )
    check_values((count,), "The list of bands", "Check the header")
    wanted = np.ones(count, bool) if scene.good_bands is None else scene.good_bands != 0
    if not wanted.all():
        report.note(f"Left out {_bands(~wanted)} that the file marks as bad.")
    names = scene.cube.band_names if scene.band_axis == 2 else ()
    # ENVI names the bands of a masked image "Mask (Band 1)".
    is_flags = np.array([bool(role_of(name, "quality")) for name in names], bool)
    if 0 < 2 * is_flags.sum() < len(names) == count:
        wanted &= ~is_flags
        report.note(f"Left out {_bands(is_flags)} of quality flags: {listed(np.array(names)[is_flags])}.")
    if options.drop_bands:
        if max(options.drop_bands) > count:
            raise InputError(
                f"drop_bands names band {max(options.drop_bands)}, but the bands are 1 to {count}."
            )
        dropped = np.isin(np.arange(1, count + 1), options.drop_bands)
        wanted &= ~dropped
        report.note(f"Left out {_bands(dropped)} as asked.")
    if wanted.sum() < 2:
        raise InputError("Fewer than two bands are left. Check drop_bands and the file's list of bad bands.")
    return wanted


def _bands(mask: Array) -> str:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    runs = (f"{start + 1}-{stop}" if stop > start + 1 else str(stop) for start, stop in edges)
    return f"{counted(int(mask.sum()), 'band')} ({listed(runs)})"


def _is_held(shape: tuple[int, int, int], source: Source, report: Report) -> bool:
    """Whether X is kept in memory."""
    values, is_on_disk = math.prod(shape), source.is_on_disk
    # What a large scene holds all the same is H: as for a sparse matrix, there must be room for rank 10.
    if not is_on_disk or 10 * shape[0] * shape[1] > limit("max_values"):
        check_values(shape, f"The cube in {source.name}", "Set the option crop, bin or drop_bands")
    if values <= min(limit("held_values"), limit("max_values")) or not (source.files or is_on_disk):
        return True
    report.note(f"The cube has {values:,} values, so it stays in its file and is read in blocks when needed.")
    return False


def _check_and_tell(strips: Strips, report: Report) -> None:
    line = strips.step, len(strips.columns), len(strips.wanted)
    check_values(line if math.prod(line) > BLOCK_VALUES else (), "One row of bins", "Set a narrower crop")
    if strips.mask is not None:
        count = counted(int((~strips.mask).sum()), "pixel")
        report.note(f"The mask in the file excludes {count}; use_mask=false keeps them.")
    if strips.scene.cube.is_scaled:
        report.note("Applied the file's scale and offset to its values.")


def _moved(transform: tuple[float, ...], top: int, left: int, step: int) -> tuple[float, ...]:
    if not transform:
        return ()
    a, b, c, d, e, f = transform
    return a * step, b * step, c + a * left + b * top, d * step, e * step, f + d * left + e * top
