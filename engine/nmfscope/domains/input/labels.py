"""Lines a second table up with the data by their labels, and names whatever does not match."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.domains.input.tables import TableOptions, read_table
from nmfscope.errors import InputError
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report, counted, listed
from nmfscope.readers.sources import gather

Labels = Sequence[str]


def second_table(given: Any, options: TableOptions, report: Report) -> NumericTable:
    """Of a file, an array or a DataFrame. Where an index holds the labels, every column is taken as it is."""
    if hasattr(given, "iloc"):
        from pandas import RangeIndex

        frame = given.to_frame() if given.ndim == 1 else given
        if all(dtype.kind in "biuf" for dtype in frame.dtypes):
            rows, columns = (
                () if isinstance(each, RangeIndex) else tuple(map(str, each)) for each in frame.axes
            )
            return NumericTable(frame.to_numpy(float, na_value=np.nan), rows, columns)
    return read_table(gather(given, report), options, report)


def values_of(table: NumericTable) -> Array:
    return np.array(table.values.toarray() if sparse.issparse(table.values) else table.values, np.float64)


def both_ways(table: NumericTable) -> tuple[NumericTable, NumericTable]:
    """As it is and transposed, with the values of a spectral axis as labels where there are no others."""
    labels = [table.row_labels, table.column_labels]
    if table.axis and not labels[table.axis_side]:
        labels[table.axis_side] = tuple(map(str, table.axis.values))
    table = NumericTable(table.values, labels[0], labels[1])
    return table, table.turned()


def in_common(wanted: Labels, present: Labels) -> int:
    return int((places_by_label(wanted, present) >= 0).sum())


def places(
    wanted: Labels, count: int, present: Labels, present_count: int, what: str, noun: str, report: Report
) -> Array:
    """For each of the data's `count` rows or columns (`noun`), its place among those of `what`."""
    found = places_by_label(wanted, present)
    if not (found >= 0).any() or ((found < 0).any() and _same_but_for_rounding(wanted, present)):
        if count != present_count:
            names = f" ({listed(present, 4)}, against {listed(wanted, 4)})" if wanted and present else ""
            raise InputError(
                f"The data has {counted(count, noun)} and {what} {present_count:,}, with no labels in common{names}. "
                f"Give both the same {noun}s, or the same labels."
            )
        if wanted and present:
            report.note(
                f"The {noun}s of {what} ({listed(present, 4)}) are not labelled as the data's "
                f"({listed(wanted, 4)}), so they were matched by position."
            )
        elif present:
            report.note(f"The data's {noun}s have no labels, so those of {what} were matched by position.")
        return np.arange(count)
    spare = [present[place] for place in np.setdiff1d(np.arange(len(present)), found)]
    if lacking := [wanted[place] for place in np.flatnonzero(found < 0).tolist()]:
        instead = f", where the data lacks {listed(spare)}" if spare else ""
        raise InputError(
            f"The data has {counted(len(lacking), noun)} with no match in {what}: {listed(lacking)}{instead}. "
            "Correct the labels, or take those out of the data."
        )
    if spare:
        report.note(f"Left out {counted(len(spare), noun)} of {what} that the data lacks: {listed(spare)}.")
    if (np.diff(found) < 0).any():
        report.note(f"The {noun}s of {what} are in another order than the data's, and were matched by label.")
    return found


def _number(label: str) -> float:
    try:
        return float(label.replace(",", "."))
    except ValueError:
        return np.nan


def _loosely(label: str) -> str:
    number = _number(label)
    return f"{number:.9g}" if np.isfinite(number) else "".join(label.casefold().split())


def places_by_label(wanted: Labels, present: Labels) -> Array:
    """Each wanted label's place, or -1. Exact spellings go first, as Co and CO are two species."""
    found = np.full(len(wanted), -1)
    for spelling in (str, _loosely):
        free = _numbered(present, np.setdiff1d(np.arange(len(present)), found).tolist(), spelling)
        for key, place in _numbered(wanted, np.flatnonzero(found < 0).tolist(), spelling).items():
            found[place] = free.get(key, -1)
    return found


def _numbered(
    labels: Labels, some: Iterable[int], spelling: Callable[[str], str]
) -> dict[tuple[str, int], int]:
    """So that of equal labels the second goes with the second."""
    seen, numbered = Counter[str](), {}
    for place in some:
        key = spelling(labels[place])
        seen[key] += 1
        numbered[key, seen[key]] = place
    return numbered


def _same_but_for_rounding(wanted: Labels, present: Labels) -> bool:
    if len(wanted) != len(present) or len(wanted) < 2:
        return False
    ours, theirs = (np.array([_number(label) for label in each]) for each in (wanted, present))
    with np.errstate(invalid="ignore"):
        return bool(np.abs(ours - theirs).max() < np.abs(np.diff(ours)).min() / 2)
