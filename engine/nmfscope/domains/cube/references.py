"""Known spectra and abundance maps: beside the cube in its file, or in a file of their own."""

import re
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.scene import Scene, checked_axis
from nmfscope.domains.input.selection import WAVELENGTHS, named, texts_named
from nmfscope.domains.input.tables import TableOptions, read_table
from nmfscope.errors import InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.attributes import text_in
from nmfscope.readers.companions import calibration_role, words
from nmfscope.readers.formats import ARRAYS
from nmfscope.readers.numbers import looks_numeric
from nmfscope.readers.report import Report, dimensions
from nmfscope.readers.sources import gather
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.variables import Variable

_SPECTRA_NAME = re.compile(r"[meuw]|gt|.*(endmember|spectra|reference).*|[me]_?(gt|true|ref)")
MOST_MATERIALS = 64


def references_beside(
    scene: Scene, kept: Array, report: Report
) -> tuple[Array | None, Array | None, tuple[str, ...]]:
    """Bands x materials, rows x columns x materials, and the materials' names."""
    rows, columns, bands = scene.shape
    for library in (
        each for each in scene.companions if _is_library(each) and each.shape[1] <= MOST_MATERIALS
    ):
        try:
            spectra, names = _fitted(*_of_library(library), scene, kept, report)
            report.note(f"Took {library.title} as reference spectra.")
            return spectra, None, names
        except InputError as error:
            report.note(f"The library {library.name} was not used. {error}")
    candidates = [
        each for each in scene.companions if each.shape != (rows, columns) and not _is_library(each)
    ]
    captures = [words(scene.cube.name)]
    variable = _spectra_variable(
        [each for each in candidates if not calibration_role(each.name.replace(".", "/"), captures)], bands
    )
    if variable is None:
        return None, None, ()
    spectra = variable.dense().astype(float)
    spectra = spectra if len(spectra) == bands else spectra.T
    count, maps = spectra.shape[1], None
    report.note(f"Took {variable.title} as reference spectra.")
    for each in scene.companions:
        if each is variable or each.is_text:
            continue
        if each.shape in ((rows, columns, count), (count, rows, columns)):
            maps = each.dense() if each.shape[:2] == (rows, columns) else np.moveaxis(each.dense(), 0, 2)
        elif each.shape in ((count, rows * columns), (rows * columns, count)):
            flat = each.dense().T if each.shape[0] == count else each.dense()
            maps = flat.reshape(rows, columns, count, order="F" if scene.cube.column_major else "C")
        if maps is not None:
            report.note(f"Took {each.title} as reference maps.")
            return spectra, maps.astype(float), _names(scene.companions, count)
    return spectra, None, _names(scene.companions, count)


def references_from(given: Any, scene: Scene, kept: Array, report: Report) -> tuple[Array, tuple[str, ...]]:
    """One row for each band of the file, and the materials' names."""
    inner = Report()
    try:
        spectra, axis, names = _read(given, len(kept), int(kept.sum()), inner)
    except InputError as error:  # its choice would be answered for the cube, not for this file
        raise InputError(f"The reference spectra can't be used. {error}") from error
    report.note(*(f"Reference spectra: {note}" for note in inner.notes if "=" not in note))
    return _fitted(spectra, axis, names, scene, kept, report)


def _is_library(variable: Variable) -> bool:
    return "spectral library" in text_in(variable.attributes, "file type").lower()


def _of_library(library: Variable) -> tuple[Array, SpectralAxis | None, tuple[str, ...]]:
    names = library.labels(1) or _names([], library.shape[1])
    return np.asarray(library.numbers(), float), library.spectral_axis, names


def _fitted(
    spectra: Array,
    axis: SpectralAxis | None,
    names: tuple[str, ...],
    scene: Scene,
    kept: Array,
    report: Report,
) -> tuple[Array, tuple[str, ...]]:
    if axis and scene.spectral_axis and (axis := _in_unit_of(scene.spectral_axis, axis)):
        spectra = _resampled(spectra, axis, scene.spectral_axis, kept, report)
        report.note("Resampled the reference spectra to the cube's wavelengths.")
        return spectra, names
    if len(spectra) not in (len(kept), kept.sum()):
        raise InputError(
            f"The reference spectra are {dimensions(spectra.shape)}, but the cube has {len(kept)} bands. "
            "Give one value for each band, or wavelengths in both files."
        )
    full = np.zeros((len(kept), spectra.shape[1]))
    full[slice(None) if len(spectra) == len(kept) else kept] = spectra
    if not np.isfinite(full[kept]).all():
        raise InputError("The reference spectra have gaps. Fill them, or give wavelengths in both files.")
    return full, names


def _spectra_variable(variables: list[Variable], *lengths: int) -> Variable | None:
    fitting = [
        each
        for each in variables
        if len(each.shape) == 2
        and not each.is_text
        and not re.fullmatch(f"{WAVELENGTHS}|fwhm|bands?", each.key)
        and any(length in each.shape and 2 <= each.size // length <= MOST_MATERIALS for length in lengths)
    ]
    return min(fitting, key=lambda each: not _SPECTRA_NAME.fullmatch(each.key), default=None)


def _names(variables: list[Variable], count: int) -> tuple[str, ...]:
    found = texts_named([each for each in variables if each.is_text], ".*", count)
    return found or tuple(f"Reference {number}" for number in range(1, count + 1))


def _read(
    given: Any, bands: int, kept: int, report: Report
) -> tuple[Array, SpectralAxis | None, tuple[str, ...]]:
    source = gather(given, report)
    if source.arrays or source.having(*ARRAYS):
        variables = read_variables(source, report)
        if library := next(filter(_is_library, variables), None):
            return _of_library(library)
        listed = named([each for each in variables if not each.is_text], WAVELENGTHS)
        lengths = (listed.size,) if listed else (bands, kept)
        others = [
            each
            for each in variables
            if each is not listed and not each.is_text and len(each.shape) in (1, 2)
        ]
        variable = _spectra_variable(others, *lengths) or max(
            others, key=lambda each: each.size, default=None
        )
        if variable is None:
            raise InputError(f"{source.name} holds no matrix of spectra.")
        values = variable.dense().astype(float).reshape(variable.shape[0], -1)
        values = values.T if len(values) not in lengths and values.shape[1] in lengths else values
        fits = listed and listed.size == len(values)
        axis = SpectralAxis.of(listed.dense(), listed.heading) if listed and fits else None
        return values, axis, _names(variables, values.shape[1])

    table = read_table(source, TableOptions(keep_totals=True), report)
    values, along, names = table.values, table.row_labels, table.column_labels
    if (_as_numbers(names) is not None and len(names) > len(values)) or (
        not along and values.shape[1] in (bands, kept) and len(values) not in (bands, kept)
    ):
        values, along, names = values.T, names, along
    positions = _as_numbers(along)
    steps = np.diff(values[:, 0])
    is_ordered = values.shape[1] > 1 and ((steps > 0).all() or (steps < 0).all())
    if (
        not along
        and is_ordered
        and (len(values) not in (bands, kept) or values[:, 0].min() > 200 > values[:, 1:].max())
    ):
        positions, values, names = values[:, 0], values[:, 1:], names[1:]
    axis = None if positions is None else SpectralAxis.of(positions, table.corner)
    return values, axis, names or _names([], values.shape[1])


def _as_numbers(labels: tuple[str, ...]) -> Array | None:
    bare = [re.sub(r"\s*[nuµμ]m$", "", label) for label in labels]
    if not bare or not all(
        looks_numeric(label) and re.fullmatch(r"\d+([.,]\d*)?([eE][-+]?\d+)?", label) for label in bare
    ):
        return None
    return np.array([float(label.replace(",", ".")) for label in bare])


def _in_unit_of(wanted: SpectralAxis, axis: SpectralAxis) -> SpectralAxis | None:
    """An axis that names no unit is in the cube's, unless the cube's is a wavelength, whose size tells."""
    if wanted.quantity != "wavelength" and axis.unit in ("", wanted.unit):
        return axis
    if (checked := checked_axis(axis, Report())) is None:
        return None
    if checked.nanometres is None or wanted.nanometres is None:
        raise InputError(
            f"The reference spectra are by {checked.heading}, and the cube by {wanted.heading}. "
            "Give both in one unit."
        )
    values = checked.nanometres if wanted.quantity == "wavelength" else 1e7 / checked.nanometres
    return SpectralAxis(values, wanted.quantity, wanted.unit)


def _resampled(spectra: Array, axis: SpectralAxis, to: SpectralAxis, kept: Array, report: Report) -> Array:
    order = np.argsort(axis.values)
    known, wanted, spectra = axis.values[order], to.values, spectra[order]
    slack = 1 if to.unit == "nm" else np.ptp(wanted) / 1000
    outside = int(((wanted < known[0] - slack) | (wanted > known[-1] + slack))[kept].sum())
    usable = np.isfinite(spectra) & (spectra > -1e30)  # the USGS library marks gaps with -1.23e34
    if outside > kept.sum() / 2 or not usable.any(axis=0).all():
        raise InputError(
            f"The reference spectra ({axis.span}) miss most of the cube's {to.span}. "
            "Check their wavelengths, or leave the other bands out with the option drop_bands."
        )
    if outside:
        report.note(
            f"{outside} bands lie outside the reference spectra's range and take their nearest value."
        )
    return np.column_stack(
        [np.interp(wanted, known[use], each[use]) for each, use in zip(spectra.T, usable.T, strict=True)]
    )
