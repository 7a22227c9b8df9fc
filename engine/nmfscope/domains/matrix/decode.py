"""A table's factors: W and H under the table's own labels."""

from collections.abc import Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.measures import dense, largest, shares
from nmfscope.domains.parts import Parts
from nmfscope.domains.writing import Files, csv_table
from nmfscope.plotting.figures import Axis, Card, Cards, Chart, Figure, HeatMap, Line, percent, titled
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import pooled, spread, to_peak

_MOST_CELLS = 150  # along one side of a heat map
_MOST_POINTS = 2000  # of a spectrum
_SIDES = ("Row", "Column")


def names(parts: Parts[MatrixData]) -> list[str]:
    return parts.names([f"Component {k + 1}" for k in range(parts.rank)])


def _labels(data: MatrixData, side: int, places: Sequence[int] | Array) -> list[str]:
    own = (data.row_labels, data.column_labels)[side]
    if not own and (axis := data.axis_along(side)):
        return [f"{axis.values[place]:.10g}" for place in places]
    return [own[place] if own else str(place + 1) for place in places]


def _sampled_axes(data: MatrixData) -> tuple[Array, Array, Axis, Axis]:
    rows, columns = (spread(count, _MOST_CELLS) for count in data.X.shape)
    y, x = (
        Axis(
            (axis.title if (axis := data.axis_along(side)) else _SIDES[side])
            + ("" if len(some) == count else f" ({len(some)} of {count:,})"),
            labels=_labels(data, side, some),
        )
        for side, (some, count) in enumerate(zip((rows, columns), data.X.shape, strict=True))
    )
    return rows, columns, x, y


def preview(data: MatrixData) -> list[Figure]:
    rows, columns, x, y = _sampled_axes(data)
    return [HeatMap("The table, X", dense(data.X[:, columns][rows]), x, y, 520)]


def overview(parts: Parts[MatrixData], shown: Sequence[int]) -> list[Figure]:
    every = names(parts)
    components, colours = Axis(labels=[every[k] for k in shown]), [colour(k) for k in shown]
    figures: list[Figure] = []
    titles = ("W: each component's pattern over the rows", "H: how much of it each column holds")
    for side, (title, factor) in enumerate(zip(titles, (parts.W.T, parts.H), strict=True)):
        if axis := parts.data.axis_along(side):
            order = np.argsort(axis.values, kind="stable")
            order = order[spread(len(order), _MOST_POINTS)]
            lines = [
                Line(every[k], axis.values[order], to_peak(factor[[k]])[0, order], colour(k)) for k in shown
            ]
            title = titled(f"{'WH'[side]}: each component's spectrum", shown, parts.rank)
            figures.append(Chart(title, lines, Axis(axis.title), Axis("Relative to its peak"), 255))
            continue
        count, values = factor.shape[1], to_peak(pooled(factor[list(shown)], _MOST_CELLS))
        along = (
            Axis(labels=_labels(parts.data, side, range(count)))
            if count <= _MOST_CELLS
            else Axis(_SIDES[side], (0.5, count + 0.5))
        )
        title = f"{titled(title, shown, parts.rank)}, relative to its peak"
        figures.append(HeatMap(title, values, along, components, 255, colours))
    return figures


def leaders(parts: Parts[MatrixData], side: int, shown: Sequence[int]) -> Cards:
    """The rows (side 0) or the columns that weigh most in each component."""
    factor = to_peak(parts.H if side else parts.W.T)
    every, portions, items = names(parts), shares(parts), []
    for k in shown:
        top = largest(factor[k], 5)
        rows = list(zip(_labels(parts.data, side, top), factor[k, top].tolist(), strict=True))
        items.append(Card(every[k], colour(k), percent(portions[k]), rows))
    return Cards(f"Strongest {_SIDES[side].lower()}s", items)


def fit(parts: Parts[MatrixData]) -> list[Figure]:
    rows, columns, x, y = _sampled_axes(parts.data)
    model = parts.W[rows] @ parts.H[:, columns]
    figures: list[Figure] = [HeatMap("The fit, WH", model, x, y, 400)]
    if parts.data.has_input:
        residual = dense(parts.data.X[:, columns][rows]) - model
        figures.append(HeatMap("What is left, X − WH", residual, x, y, 400))
    return figures


def details(parts: Parts[MatrixData]) -> list[Figure]:
    return [*(leaders(parts, side, range(parts.rank)) for side in (0, 1)), *fit(parts)]


def files(parts: Parts[MatrixData]) -> Files:
    def table(side: int, factor: Array) -> bytes:
        if axis := parts.data.axis_along(side):
            return csv_table([axis.heading, *names(parts)], [axis.values.tolist()], factor)
        labels = _labels(parts.data, side, range(len(factor)))
        return csv_table([_SIDES[side].lower(), *names(parts)], [labels], factor)

    return {"W.csv": lambda: table(0, parts.W), "H.csv": lambda: table(1, parts.H.T)}
