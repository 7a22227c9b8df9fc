"""Tells from the names of an array's axes which holds the bands, and lays further axes out as rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.companions import words
from nmfscope.readers.report import check_values, dimensions
from nmfscope.readers.spectral import SpectralAxis, quantity_and_unit
from nmfscope.readers.variables import Selection, Variable

# Whole words in an axis's name.
SPATIAL = (
    r"n?[xy](dim)?|r?lat(itude)?s?|r?lon(g|gitude)?s?|n?rows?|n?col(umn)?s?|(n|scan)?lines?|n?samples|pixels?"
    r"|height|width|(down|cross|along|across) ?track|north(ing)?|east(ing)?"
)
BANDS = r"n?bands?|n?chan(nel)?s?|spectral"


def is_spatial(name: str) -> bool:
    return bool(re.search(rf"\b({SPATIAL})\b", words(name)))


def spectral_axis_of(coordinate: Variable) -> SpectralAxis | None:
    """None unless its name or its unit says what it measures. A length alone may be a position."""
    if coordinate.is_text or is_spatial(coordinate.key):
        return None
    quantity = quantity_and_unit(coordinate.heading)[0]
    is_named = quantity_and_unit(coordinate.label)[0] or re.search(rf"\b({BANDS})\b", words(coordinate.key))
    if not quantity or (quantity == "wavelength" and not is_named):
        return None
    return SpectralAxis.of(coordinate.numbers(), coordinate.heading)


def orient(variable: Variable, names: Sequence[str], coordinates: Sequence[Variable | None]) -> None:
    """Record the coordinates; and the spectral axis and the axis of the bands, where the names tell them."""
    variable.coordinates = {
        axis: each for axis, each in enumerate(coordinates) if each and each.shape == (variable.shape[axis],)
    }
    long = [axis for axis, length in enumerate(variable.shape) if length > 1]
    measured = {axis: spectral_axis_of(each) for axis, each in variable.coordinates.items() if axis in long}
    spectral = [axis for axis in measured if measured[axis]]
    if len(spectral) == 1:
        variable.spectral_axis = measured[spectral[0]]
    if len(long) < 3:
        return
    named = [
        axis
        for axis in long
        if (re.search(rf"\b({BANDS})\b", words(names[axis])) or quantity_and_unit(names[axis])[0])
        and not (len(long) > 3 and variable.shape[axis] in (3, 4) and "chan" in names[axis].lower())  # photos
    ]
    others = [axis for axis in long if not is_spatial(names[axis])]
    if found := next((each for each in (spectral, named) if len(each) == 1), None):
        variable.band_axis, variable.has_bands = found[0], True
    elif len(others) == len(long) - 2 and (len(long) == 3 or not {3, 4} & set(variable.shape)):
        variable.band_axis, variable.has_bands = others[-1], len(long) > 3


def as_cube(variable: Variable, band_axis: int) -> Variable:
    """Rows x columns x bands. The images along any further axes, such as time or depth, lie one below another."""
    shape = variable.shape
    others = [axis for axis in range(len(shape)) if axis != band_axis]
    *_, down, across = [axis for axis in others if shape[axis] > 1] if len(variable.lengths) > 2 else others
    further = [axis for axis in others if axis not in (down, across)]
    planes, height = [shape[axis] for axis in further], shape[down]
    folded = (math.prod(planes) * height, shape[across], shape[band_axis])

    def fetch(selection: Selection) -> Array:
        rows, columns, bands = selection or (slice(None),) * 3
        wanted, parts = range(folded[0])[rows], []
        while wanted:
            plane, top = divmod(wanted[0], height)
            index = {
                axis: slice(at, at + 1)
                for axis, at in zip(further, np.unravel_index(plane, planes or 1), strict=False)
            }
            inside = range(top, min(height, wanted.stop - plane * height), wanted.step)
            index |= {down: slice(top, inside.stop, inside.step), across: columns, band_axis: bands}
            values = variable.fetch(tuple(index[axis] for axis in range(len(shape))))
            values = values.transpose(*further, down, across, band_axis)
            parts.append(values.reshape(values.shape[-3:]))
            wanted = wanted[len(inside) :]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    check_values(planes, f"The list of images in {variable.name}", "Save a smaller part of it")
    cube = replace(variable, shape=folded, fetch=fetch, band_axis=2, coordinates={}, notes=[*variable.notes])
    if math.prod(planes) > 1:
        cube.crs, cube.transform = "", ()
        cube.notes.append(
            f"The {math.prod(planes):,} slices or times of {dimensions((height, shape[across]))} pixels lie one "
            f"below another in the maps, and share the {shape[band_axis]} bands. The option crop can keep some."
        )
    return cube
