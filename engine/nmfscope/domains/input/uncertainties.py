"""A standard deviation for each entry of X, from a table that may be in another order."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.input.labels import both_ways, in_common, places, values_of
from nmfscope.errors import InputError
from nmfscope.readers.companions import role_of, without_role, words
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report, check_values, counted

ROLE = "uncertainties"
_WIDEST_RANGE = 1e100  # beyond which the weights leave float64


def uncertainties_for(data: Data, table: NumericTable, report: Report) -> Array:
    """In X's shape and order, and NaN wherever an entry has no weight."""
    check_values(data.X.shape, "The table of uncertainties", "Use a part of the data")
    ours = data.labels_along(0), data.labels_along(1)
    table = _oriented(table, ours, data.X.shape)
    theirs = _as_spelled_in(ours[0], table.row_labels), _as_spelled_in(ours[1], table.column_labels)
    rows, columns = (
        places(ours[side], data.X.shape[side], theirs[side], length, "the uncertainties", noun, report)
        for side, (length, noun) in enumerate(zip(table.values.shape, ("row", "column"), strict=True))
    )
    sigma = values_of(table)[np.ix_(rows, columns)]
    is_missing = np.isnan(values_of(NumericTable(data.X)))
    sigma[is_missing | (sigma == np.inf)] = np.nan
    if len(wrong := np.argwhere(sigma <= 0)):
        row, column = (
            labels[place] if labels else place + 1 for labels, place in zip(ours, wrong[0], strict=True)
        )
        raise InputError(
            f"An uncertainty must be above zero, but that of row {row}, column {column} is {sigma[*wrong[0]]:g}"
            f"{f' (one of {len(wrong):,} such)' * (len(wrong) > 1)}. "
            "Give the detection limit there, or leave it empty to give the entry no weight."
        )
    if not (values_of(NumericTable(data.X))[~np.isnan(sigma)] > 0).any():
        raise InputError("No entry above zero has an uncertainty. Check that this is the right table.")
    if np.nanmax(sigma) / _WIDEST_RANGE > np.nanmin(sigma):
        raise InputError("The uncertainties span over 100 powers of ten. Leave those of no weight empty.")
    if lacking := int((np.isnan(sigma) & ~is_missing).sum()):
        report.note(f"Gave no weight to {counted(lacking, 'value')} without an uncertainty.")
    return sigma


def _oriented(table: NumericTable, ours: tuple[tuple[str, ...], ...], shape: tuple[int, int]) -> NumericTable:
    def agreement(each: NumericTable) -> tuple[int, bool]:
        shared = in_common(ours[0], each.row_labels) + in_common(ours[1], each.column_labels)
        return shared, each.values.shape == shape

    return max(both_ways(table), key=agreement)


def _as_spelled_in(ours: tuple[str, ...], theirs: tuple[str, ...]) -> tuple[str, ...]:
    """The data's own label where one only adds the mark to it, as Fe_unc does."""
    known, by_words = set(ours), {words(label): label for label in ours}
    return tuple(
        by_words.get(without_role(label, ROLE), label)
        if label not in known and role_of(label, ROLE)
        else label
        for label in theirs
    )
