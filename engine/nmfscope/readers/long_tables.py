"""Tables with one value a row, and columns that say whose value it is."""

from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers import role_rules as rules
from nmfscope.readers.columns import AXIS, DATA, IGNORED, LABEL, POSITION, Columns, is_ordered, is_whole
from nmfscope.readers.report import Report, check_values, counted
from nmfscope.readers.roles import Casting

_MOST_COLUMNS = 30


@dataclass(frozen=True, eq=False)
class Pivot:
    feature: int  # the column that says which row of X a value is in
    keys: list[int]  # those that say which column
    value: int
    rows: Array  # of each value in X
    columns: Array

    def firsts(self) -> list[Array]:
        """For each row of X and for each column, the first row of the table that has a value of it."""
        return [np.unique(places, return_index=True)[1] for places in (self.rows, self.columns)]


def _numbered(values: Array) -> Array:
    """Equal values get one number, in the order in which they first appear."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _codes(columns: Columns, column: int) -> Array:
    if not columns.has_words[column]:
        return _numbered(columns.values[:, column])
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in columns.texts(column)])


def _count(codes: Array) -> int:
    return int(codes.max()) + 1


def _period(values: Array) -> int:
    """The length of the one sweep that the values repeat, or 0."""
    again = np.flatnonzero(values == values[0])
    length = int(again[1]) if len(again) > 1 else 0
    repeats = (
        length > 2 and not len(values) % length and (values.reshape(-1, length) == values[:length]).all()
    )
    return length if repeats and is_ordered(values[:length]) else 0


def find_pivot(casting: Casting, is_asked: bool) -> Pivot | None:
    """Where the table is long, how it unfolds. The roles are then set to match."""
    columns = casting.columns
    is_narrow = len(columns.names) <= _MOST_COLUMNS and len(columns.values) >= 4
    for feature, role in _features(casting, is_asked) if is_narrow or is_asked else ():
        if pivot := _pivot(casting, feature, role, is_asked):
            is_unnamed = not columns.headings and len(pivot.keys) > 1
            for column, before in enumerate(casting.roles):
                after = role if column == feature else DATA if column == pivot.value else IGNORED
                if column in pivot.keys:
                    after = POSITION if before == POSITION or (is_unnamed and before == DATA) else LABEL
                casting.roles[column] = after
                if after != IGNORED:
                    casting.nouns.pop(column, None)
            return pivot
    if is_asked:
        raise InputError(
            f"{columns.source} can't be read as a long table, which needs each pair of a feature and a sample "
            "once. Use the option roles to mark the values as data, and whose they are as label, axis or position."
        )
    return None


def _features(casting: Casting, is_asked: bool) -> list[tuple[int, str]]:
    """The columns that may name the features, the likeliest first."""
    columns, settled, data = casting.columns, casting.settled, casting.having(DATA)
    axes = [*casting.having(AXIS), *casting.called(f"axis:({rules.LIGHT})"), *casting.called("axis:.*")]
    if not columns.headings and len(columns.names) in (3, 4, 5) and _period(columns.values[:, -2]) >= 8:
        axes.append(len(columns.names) - 2)
    found = [
        (column, AXIS)
        for column in axes
        if settled.get(column, AXIS) == AXIS
        and casting.roles[column] != POSITION
        and np.isfinite(columns.values[:, column]).all()
    ]
    names = _names(casting)[::-1]
    times = [
        column for column in casting.called(f"{rules.TIME}|band") if column in data and column not in settled
    ]
    if len(data) - len(times[:1]) == 1 or is_asked:
        usual = [column for column in casting.called(rules.FEATURES) if column in names]
        found += [(column, LABEL) for column in (*usual, *times[:1], *names)]
    return list(dict.fromkeys(found))[:4]


def _names(casting: Casting) -> list[int]:
    columns = casting.columns
    return [
        column
        for column, role in enumerate(casting.roles)
        if role == LABEL
        or (columns.has_words[column] and role == IGNORED and column not in casting.settled | casting.nouns)
    ]


def _pivot(casting: Casting, feature: int, role: str, is_asked: bool) -> Pivot | None:
    columns, length = casting.columns, len(casting.columns.values)
    rows = _codes(columns, feature)
    data = [column for column in casting.having(DATA) if column != feature]
    if not data or not 2 <= _count(rows) <= length / (1 if is_asked else 1.5):
        return None
    named = casting.called(rules.VALUES)
    value = max(data, key=lambda c: (c in casting.settled, c in named, _count(_codes(columns, c)), c))
    most = np.inf if is_asked else length * (2 if columns.numeric[feature] else 20)

    keys = [
        c for c in casting.having(POSITION, LABEL) if c in casting.settled or casting.roles[c] == POSITION
    ]
    keys = [column for column in keys if column != feature]
    samples = np.zeros(length, int)
    for column in keys:
        samples = _numbered(samples * length + _codes(columns, column))

    def is_unique() -> bool:
        return len(np.unique(samples * length + rows)) == length

    spare = [column for column in data if column != value and column not in casting.settled]
    for column in [*_names(casting), *spare]:
        if column == feature or column in keys or (columns.headings and is_unique()):
            continue
        finer = _numbered(samples * length + _codes(columns, column))
        tells_apart = len(np.unique(finer * length + rows)) > len(np.unique(samples * length + rows))
        if (tells_apart or not columns.headings) and _count(finer) * _count(rows) <= most:
            keys, samples = [*keys, column], finer
    if not is_unique():  # spectra one after another, with nothing to tell them apart
        period = _period(columns.values[:, feature]) if role == AXIS else 0
        if period < 5 or (samples.reshape(-1, period) != samples[::period, None]).any():
            return None
        samples = np.arange(length) // period
    cells = _count(samples) * _count(rows)
    if not is_asked:
        is_light = feature in casting.called(f"axis:({rules.LIGHT}|wave)") or feature in casting.settled
        has_more = len(set(data) - set(keys)) > 1
        if not 2 <= _count(samples) <= length / 1.5 or cells > most:
            return None
        if has_more and not (is_light and cells <= 1.1 * length and _count(rows) >= 5):
            return None
        if role == AXIS and not is_light and _count(rows) < 5:
            return None
    return Pivot(feature, sorted(keys), value, rows, samples)


def unfolded(pivot: Pivot, values: Array, casting: Casting, report: Report) -> Array:
    """Features x samples."""
    titles, shape = casting.columns.titles, (_count(pivot.rows), _count(pivot.columns))
    check_values(shape, f"Unfolded, {casting.columns.source}", "Save a smaller part of it")
    are_counts = rules.matches(rules.COUNTS, casting.spelt[pivot.value]) and is_whole(values)
    are_counts &= casting.roles[pivot.feature] != AXIS
    X = np.full(shape, 0.0 if are_counts else np.nan)
    X[pivot.rows, pivot.columns] = values
    samples = " and ".join(titles[column] for column in pivot.keys) or "sweep"
    report.note(
        f"Read as a long table of {titles[pivot.value]}, with a row of X for each {titles[pivot.feature]} and a "
        f"column for each {samples}. The option layout changes that."
    )
    if absent := X.size - len(values):
        fate = "zero" if are_counts else "missing"
        report.note(f"The table has no row for {counted(absent, 'value')}, taken as {fate}.")
    return X
