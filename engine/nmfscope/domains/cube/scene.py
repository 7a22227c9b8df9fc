"""Finds the cube in a source, whichever way its axes lie, with its wavelengths and masks."""

import re
from dataclasses import dataclass, replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.layers import variables_of
from nmfscope.domains.input.selection import WAVELENGTHS, named, pick_variable
from nmfscope.domains.input.unflatten import unflatten
from nmfscope.errors import Choice
from nmfscope.readers.axes import as_cube, spectral_axis_of
from nmfscope.readers.report import Report, dimensions
from nmfscope.readers.sources import Source
from nmfscope.readers.spectral import NANOMETRES, SpectralAxis, quantity_and_unit
from nmfscope.readers.variables import Selection, Variable


@dataclass
class Scene:
    cube: Variable
    band_axis: int
    companions: list[Variable]  # the file's other arrays
    spectral_axis: SpectralAxis | None = None
    good_bands: Array | None = None
    mask: Array | None = None  # rows x columns, True where there is data

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = list(self.cube.shape)
        bands = lengths.pop(self.band_axis)
        return *lengths, bands

    def read(self, rows: slice, columns: slice) -> Array:
        selection = [rows, columns]
        selection.insert(self.band_axis, slice(None))
        return np.moveaxis(self.cube.stored(tuple(selection)), self.band_axis, 2)


def find_scene(
    source: Source,
    wanted: str | None,
    band_axis: int | None,
    shape: tuple[int, int] | None,
    order: str | None,
    report: Report,
) -> Scene:
    variables = variables_of(source, report)
    cube = pick_variable(variables, wanted, _may_be_cube, "a cube, or a matrix of bands and pixels", report)
    companions = [variable for variable in variables if variable is not cube]
    listed_bands = _listed_bands(cube, companions)
    if cube.band_axis is not None and len(cube.shape) != 3:
        cube, band_axis = as_cube(cube, cube.band_axis), 2
    elif cube.band_axis is not None:
        band_axis = cube.band_axis if band_axis is None else band_axis
    elif len(cube.lengths) == 2:
        if band_axis is None or band_axis > 1:
            count = _band_count(cube, listed_bands)
            band_axis = cube.lengths.index(count if count in cube.lengths else min(cube.lengths))
        values = unflatten(cube, companions, shape, order, (1 - band_axis,), report)
        cube, band_axis = replace(cube, shape=values.shape, fetch=values.__getitem__, is_sparse=False), 2
    else:
        cube = _squeezed(cube)
        if band_axis is None:
            band_axis = _guess_band_axis(cube, listed_bands, report)
    scene = Scene(cube, band_axis, companions)
    bands = scene.shape[2]
    if band_axis != 2 and np.ndim(cube.scale):
        scene.cube = replace(cube, scale=1.0, offset=0.0)
    if band_axis != 2 and any(map(np.ndim, cube.no_data)):
        scene.cube = replace(scene.cube, no_data=tuple(np.unique(np.hstack(cube.no_data))))

    axis = cube.spectral_axis or (
        SpectralAxis.of(listed_bands.numbers(), listed_bands.heading) if listed_bands else None
    )
    if axis and len(axis.values) != bands:
        report.note(f"Ignored {len(axis.values)} wavelengths, as there are {bands} bands.")
    elif axis:
        scene.spectral_axis = checked_axis(axis, report)
    flags = named(companions, r"bbl|good_?(bands|wavelengths)", bands)
    scene.good_bands = flags.dense().ravel() if flags else cube.good_bands if band_axis == 2 else None
    for each in companions:
        is_mask = re.search("mask|valid", each.key) and not re.search(
            "invalid|cloud|bad|train|test|target|water|class", each.key
        )
        if is_mask and each.shape == scene.shape[:2] and not each.is_text:
            values = each.dense()
            if np.isin(values, (0, 1)).all() and 0 < values.mean() < 1:
                scene.mask = values != 0
    return scene


def _listed_bands(cube: Variable, companions: list[Variable]) -> Variable | None:
    """A vector of wavelengths, or else of another spectral quantity."""
    vectors = [
        each for each in companions if not each.is_text and not each.is_sparse and len(each.lengths) == 1
    ]
    fitting = [each for each in vectors if each.size in cube.shape]
    others = (each for each in fitting if quantity_and_unit(each.key)[0] and spectral_axis_of(each))
    return named(fitting, WAVELENGTHS) or named(vectors, WAVELENGTHS) or next(others, None)


def _band_count(cube: Variable, listed_bands: Variable | None) -> int:
    return len(cube.spectral_axis.values) if cube.spectral_axis else listed_bands.size if listed_bands else 0


def checked_axis(axis: SpectralAxis, report: Report) -> SpectralAxis | None:
    """Wavelengths in nanometres, and any other quantity in its own unit. None if it says nothing."""
    values, unit = axis.values, axis.unit
    if axis.quantity not in ("", "wavelength") and np.isfinite(values).all():
        return axis
    counts = np.arange(1, len(values) + 1)
    if not np.isfinite(values).all() or values.min() <= 0 or (values == counts).all():
        report.note("The listed wavelengths are only band numbers or not all positive, and were ignored.")
        return None
    # Headers that say micrometres over values in nanometres, or the reverse, are common.
    if (
        unit not in NANOMETRES
        or (unit == "µm" and values.min() > 200)
        or (unit == "nm" and values.max() < 30)
    ):
        unit = "m" if values.max() < 1e-3 else "µm" if values.max() < 30 else "nm"
        report.note(
            f"The wavelengths, {values.min():g} to {values.max():g}, have no fitting unit and were read as {unit}."
        )
    return SpectralAxis(values * NANOMETRES[unit], "wavelength", "nm")


def _may_be_cube(variable: Variable) -> bool:
    return variable.band_axis is not None or len(variable.lengths) in (2, 3)


def _squeezed(cube: Variable) -> Variable:
    if len(cube.shape) == 3:
        return cube

    def fetch(selection: Selection) -> Array:
        parts = iter(selection)
        values = cube.fetch(tuple(slice(None) if length == 1 else next(parts) for length in cube.shape))
        return values.squeeze(tuple(axis for axis, length in enumerate(cube.shape) if length == 1))

    return replace(cube, shape=cube.lengths, fetch=fetch)


def _guess_band_axis(cube: Variable, wavelengths: Variable | None, report: Report) -> int:
    count = _band_count(cube, wavelengths)
    if cube.shape.count(count) == 1:
        return cube.shape.index(count)
    # A few spectra explain all pixels; a few rows or columns don't explain a scene.
    sample = cube.stored(tuple(slice(None, None, length // 32 + 1) for length in cube.shape)).astype(float)
    sample = np.where(np.isfinite(sample) & (sample > 0) & (sample < 9e36), sample, 0)
    sample /= sample.max() or 1
    few, unexplained = min(4, min(sample.shape) // 2), []
    # Where the values don't tell, habit does: bands last, then first; square images; few bands of many pixels.
    for axis, doubt in enumerate((1.8 if cube.column_major else 1.3, 2.2, 1)):
        sides = cube.shape[:axis] + cube.shape[axis + 1 :]
        is_usual = sides[0] == sides[1] or 4 * cube.shape[axis] <= min(sides)
        unfolded = np.moveaxis(sample, axis, 0).reshape(sample.shape[axis], -1)
        energy = np.linalg.svd(unfolded, compute_uv=False) ** 2
        residual = energy[few:].sum() / (energy.sum() or 1) * len(unfolded) / (len(unfolded) - few)
        unexplained.append((residual + 1e-6) * doubt / (2 if is_usual else 1))
    axis = int(np.argmin(unexplained))
    answers = {
        f"{length} bands of {dimensions(cube.shape[:index] + cube.shape[index + 1 :])} pixels (axis {index})": index
        for index, length in enumerate(cube.shape)
    }
    report.guess(
        f"Axis {axis} of {cube.title} was taken as the bands; the option band_axis changes that.",
        Choice("band_axis", "Which axis holds the bands?", answers),
        axis,
    )
    return axis
