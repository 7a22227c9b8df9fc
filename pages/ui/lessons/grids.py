"""The first lesson's picture: X ≈ W × H in numbers, with the product and the working beneath."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nmfscope.arrays import Array
from nmfscope.export.shown_tables import texts_csv
from nmfscope.plotting.figures import NEUTRAL
from nmfscope.plotting.palette import colour
from nmfscope.studies.lessons.small_table import COLUMNS, EXAMPLE, ROWS, Factors, Update, fault
from ui.live.panels import Panel, table, with_csv

LONGEST_CELL = 12


class Scene(NamedTuple):
    caption: str
    columns: list[list[Panel]]


def number(value: float | Array) -> str:
    """To about three digits, with no needless zeros."""
    decimals = 3 - bisect((0.1, 10, 100), float(value))
    return f"{round(float(value), decimals):.10g}"


def sum_of_products(left: Array, right: Array) -> str:
    return " + ".join(f"{number(a)} × {number(b)}" for a, b in zip(left, right, strict=True))


def recipes(rank: int) -> list[str]:
    return [f"Recipe {k + 1}" for k in range(rank)]


def _grid(
    name: str,
    title: str,
    labels: tuple[Sequence[str], Sequence[str]],
    values: Array,
    *,
    marked: Any = None,
    inks: Any = NEUTRAL,
    darkest: float = 0.0,
    typed: Sequence[str] = (),
    sign: str = "",
) -> Panel:
    """Numbers, shaded up to `darkest` or else their greatest; NaN is not yet known. With `typed` it is editable."""
    texts = list(typed) or ["?" if np.isnan(value) else number(value) for value in values.flat]
    known, outlined = np.nan_to_num(values), np.zeros(values.shape, bool)
    if marked is not None:
        outlined[marked] = True
    depths = (110 * np.minimum(known / (darkest or known.max() or 1), 1)).astype(int)
    shades = zip(np.broadcast_to(inks, values.shape).flat, depths.flat, strict=True)
    panel = {
        "type": "grid",
        "id": name,
        "title": title,
        "sign": sign,
        "rows": list(labels[0]),
        "columns": list(labels[1]),
        "texts": texts,
        "shades": [f"{ink}{depth:02x}" for ink, depth in shades],
        "outlined": np.flatnonzero(outlined).tolist(),
        "refused": [place for place, text in enumerate(typed) if fault(text)],
        "longest": LONGEST_CELL if typed else 0,
    }
    rows = [
        [label, *row] for label, row in zip(labels[0], np.reshape(texts, values.shape).tolist(), strict=True)
    ]
    return with_csv(panel, None if set(texts) == {"?"} else texts_csv(["", *labels[1]], rows))


def scene(
    caption: str,
    cells: Sequence[str],
    fit: Factors | None = None,
    *,
    rank: int = 2,
    filled: int = EXAMPLE.size,
    update: Update | None = None,
    marked: Mapping[str, Any] | None = None,
    working: tuple[str, Sequence[Sequence[str]]] | None = None,
) -> Scene:
    """`filled` cells of the product are shown, and `marked` has an index into each grid that has an outline."""
    rank, marks = fit.W.shape[1] if fit else rank, marked or {}
    unknown = np.full(EXAMPLE.shape, np.nan)
    X, W, H = (fit.X, fit.W, fit.H) if fit else (unknown, unknown[:, :rank], unknown[:rank])
    product = fit.product if fit else unknown
    product.flat[filled:] = np.nan
    inks, darkest = np.array([colour(k) for k in range(rank)]), float(np.nan_to_num(X).max())
    labels = {"X": (ROWS, COLUMNS), "W": (ROWS, recipes(rank)), "H": (recipes(rank), COLUMNS)}

    def ratios(name: str) -> Panel:
        if not update or update.factor != name:
            return {"type": "grid", "id": f"{name}-ratios", "title": "", "rows": [], "columns": []}
        title, marked = f"Ratios for {name}", marks.get("ratios")
        return _grid(f"{name}-ratios", title, labels[name], update.ratios, marked=marked, darkest=np.inf)

    columns = [
        [
            _grid("X", "X: the table, yours to edit", labels["X"], X, marked=marks.get("X"), typed=cells),
            _grid("WH", "W × H: the fit", labels["X"], product, marked=marks.get("WH"), darkest=darkest),
        ],
        [
            _grid("W", "W: the recipes", labels["W"], W, marked=marks.get("W"), inks=inks, sign="≈"),
            ratios("W"),
        ],
        [
            _grid(
                "H", "H: spoons of each", labels["H"], H, marked=marks.get("H"), inks=inks[:, None], sign="×"
            ),
            ratios("H"),
        ],
    ]
    title, lines = working or ("", [])
    sums = table("working", ("Quantity", "Sum", "Value"), lines, title=title and f"{title} (rounded)")
    return Scene(caption, [*columns, [sums if lines else sums | {"rows": [], "csv": None}]])
