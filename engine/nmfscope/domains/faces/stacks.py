"""Finds the images in an array, whichever way its axes lie."""

from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.input.selection import LABELS, TITLES, named, pick_variable, texts_named
from nmfscope.domains.input.unflatten import unflatten
from nmfscope.errors import Choice, InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.formats import ARRAYS
from nmfscope.readers.report import Report, dimensions
from nmfscope.readers.sources import Source
from nmfscope.readers.variables import Variable


def read_stack(
    source: Source,
    wanted: str | None,
    shape: tuple[int, int] | None,
    order: str | None,
    axis: int | None,
    report: Report,
) -> tuple[Array, tuple[str, ...], tuple[str, ...]]:
    """Images x rows x columns x (1 or 3), with their titles and labels."""
    source.take(ARRAYS, "an array file", report)
    variables = (
        read_variables(source, report) if source.frame is None else [Variable.of("table", source.frame)]
    )
    chosen = pick_variable(
        variables, wanted, lambda each: 2 <= len(each.lengths) <= 4, "an array of images", report
    )
    others = [each for each in variables if each is not chosen]
    labels = named(others, LABELS)
    if axis is not None and axis >= len(chosen.lengths):
        raise InputError(f"{chosen.title} has no axis {axis}. Correct the option image_axis.")
    if axis is None and labels and chosen.lengths.count(labels.size) == 1:
        axis = chosen.lengths.index(labels.size)
    if axis is None and chosen.band_axis is not None and len(chosen.shape) == 3:
        axis = chosen.band_axis
    if not chosen.is_sparse:
        values = chosen.numbers(report)
        chosen = replace(chosen, fetch=values.__getitem__)
    if len(chosen.lengths) == 2:
        pixel_axes = (1 - axis,) if axis is not None else (0, 1) if chosen.column_major else (1, 0)
        stack = np.moveaxis(unflatten(chosen, others, shape, order, pixel_axes, report), 2, 0)[..., None]
    else:
        stack = _images_first(chosen, shape, axis, report)
    titles = texts_named(others, TITLES, len(stack)) or tuple(
        f"Image {number + 1}" for number in range(len(stack))
    )
    return stack, titles, texts_named(others, LABELS, len(stack))


def _images_first(
    variable: Variable, shape: tuple[int, int] | None, axis: int | None, report: Report
) -> Array:
    values = variable.dense().reshape(variable.lengths)
    if values.ndim == 3 and axis is None and values.shape[2] == 3 and shape != values.shape[1:]:
        report.note(f"{variable.title} was read as one colour photo; image_axis=2 makes it three images.")
        return values[None]
    if values.ndim == 4:
        channels = next(
            (each for each in (3, 2, 1, 0) if values.shape[each] in (3, 4) and each != axis), None
        )
        if channels is None:
            raise InputError(
                f"{variable.title} has no axis of 3 colours. Save it as images x rows x columns."
            )
        if axis is None:
            axis = (
                0
                if channels == 1 or (channels == 3 and not variable.column_major)
                else 3
                if channels != 3
                else None
            )
        if axis is not None:
            return np.moveaxis(values, (axis, channels), (0, 3))[..., :3]
        values = values[..., :3]
    else:
        values = values[..., None]
    if axis is None:
        axis = _guess_image_axis(variable, values[..., 0], shape, report)
    return np.moveaxis(values, axis, 0)


def _guess_image_axis(
    variable: Variable, values: Array, shape: tuple[int, int] | None, report: Report
) -> int:
    sides = {0: values.shape[1:], 2: values.shape[:2]}
    if fitting := [axis for axis in sides if sides[axis] == shape]:
        return fitting[-1 if variable.column_major else 0]
    squares = [axis for axis in sides if sides[axis][0] == sides[axis][1]]
    # Neighbouring pixels are more alike than neighbouring images.
    corner = np.nan_to_num(values[:200, :200, :200].astype(np.float32))
    first, last = (np.abs(np.diff(corner, axis=axis)).mean() for axis in sides)
    # The frames of a film are alike too, but no photo is a ribbon.
    slim = [max(sides[axis]) / min(sides[axis]) for axis in sides]
    if max(slim) > 5 and min(slim) < 2.5:
        axis = 0 if slim[0] < slim[1] else 2
    elif len(squares) == 1:
        axis = squares[0]
    elif max(first, last) > 1.3 * min(first, last):
        axis = 0 if first > last else 2
    else:
        axis = 2 if variable.column_major else 0
    answers = {
        f"{values.shape[each]} images of {dimensions(sides[each])} (axis {each})": each for each in sides
    }
    report.guess(
        f"{variable.title} was read as {values.shape[axis]} images; the option image_axis changes that.",
        Choice("image_axis", "Which axis runs over the images?", answers),
        axis,
    )
    return axis
