"""A table of spectra with their positions, as a scene."""

import re

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.scene import Scene, checked_axis
from nmfscope.domains.input.detection import Evidence
from nmfscope.domains.input.tables import TableOptions, read_table
from nmfscope.errors import InputError
from nmfscope.readers.formats import DENSE_ARRAYS
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.positions import Lines, on_grid
from nmfscope.readers.report import Report, check_values, counted, listed
from nmfscope.readers.sources import Source
from nmfscope.readers.spectral import numbers_in_names
from nmfscope.readers.variables import Variable


def is_map(table: NumericTable) -> bool:
    """Whether it holds spectra, rather than named quantities, at positions that lie on a grid."""
    bands = table.column_labels if table.position_side == 0 else table.row_labels
    numbers = numbers_in_names(bands)
    are_numbered = not bands or (numbers is not None and len(bands) >= 8 and numbers.min() <= 1)
    return bool(table.axis or are_numbered) and _grid(table) is not None


def _are_placed(positions: Array) -> Array:
    return np.asarray(np.isfinite(positions[:, :2]).all(axis=1))


def _grid(table: NumericTable) -> tuple[Lines, Lines] | None:
    """Of the two positions that vary: a depth profile has x and z."""
    if table.positions is None or len(positions := table.positions[_are_placed(table.positions)]) < 2:
        return None
    if positions.shape[1] == 1:
        return on_grid(np.column_stack([np.zeros(len(positions)), positions]))
    if grid := on_grid(positions[:, :2]):
        return grid
    varies = (positions != positions[0]).any(axis=0)
    return on_grid(positions[:, varies][:, ::-1]) if positions.shape[1] > 2 else None


def mapped_table(source: Source, options: TableOptions, report: Report) -> NumericTable | None:
    """Bands x spectra, where the source is a table. A DataFrame without positions is a flattened cube."""
    if source.frame is not None:
        table = read_table(source, options, Report())
        if table.positions is None:
            return None
    elif Evidence(source, {}).family != "table" or source.having("tiff", *DENSE_ARRAYS):
        return None
    table = read_table(source, options, report)
    return table if table.position_side else table.turned()


def scene_of(table: NumericTable, name: str, report: Report) -> Scene:
    if table.positions is None:
        raise InputError(
            f"{name} is a table with no x and y positions, so it has no maps. Mark their columns with the "
            "option roles, as in 1-2=position, or open it as a matrix."
        )
    if not (grid := _grid(table)):
        raise InputError(
            f"The positions in {name} ({listed(table.position_names)}) don't lie on one grid: they are scattered "
            "or given more than once. Open it as a matrix, or give one layer of the map."
        )
    down, across = grid
    placed = _are_placed(table.positions)
    if not placed.all():
        report.note(f"Left out the spectra without a position: {listed(np.flatnonzero(~placed) + 1)}.")
    shape = (down.count, across.count, len(table.values))
    check_values(shape, f"The map in {name}", "Save a smaller part of it")
    north_is_up = re.match(r"(?i)lat|north", table.position_names[0]) is not None
    values = np.full(shape, np.nan)
    values[down.count - 1 - down.index if north_is_up else down.index, across.index] = table.values.T[placed]
    spans = (
        f"{title} from {side.min():.10g} to {side.max():.10g}"
        for title, side in zip(table.position_names, table.positions[placed].T, strict=True)
    )
    report.note(
        f"Placed {placed.sum():,} spectra on a map of {counted(down.count, 'row')} and "
        f"{counted(across.count, 'column')}, {'north' if north_is_up else 'the lowest positions'} at the top: "
        f"{listed(spans)}."
    )
    if not (down.is_exact and across.is_exact):
        report.note("Positions that are slightly off the grid were moved to the nearest line.")
    if not (down.is_even and across.is_even):
        report.note("The positions are unevenly spaced, but the map draws them evenly.")
    axis = table.axis if table.axis_side == 0 else None
    if axis and axis.quantity == "wavelength":
        axis = checked_axis(axis, report)
    return Scene(Variable.of(name, values, band_axis=2), 2, [], spectral_axis=axis)
