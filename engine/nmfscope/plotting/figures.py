"""What to draw, without saying how: the dashboard and the HTML report each render these records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from nmfscope.arrays import Array

NEUTRAL = "#7d8894"  # for what belongs to no component; legible on white and on black
# By Plotly's names, with their outlines around the origin.
SYMBOLS = {
    "circle": "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
    "square": "M-4-4h8v8h-8z",
    "triangle-up": "M0-5L5 4H-5z",
    "diamond": "M0-5.5L5.5 0L0 5.5L-5.5 0z",
    "triangle-down": "M0 5L5-4H-5z",
    "cross": "M-2-5h4v3h3v4h-3v3h-4v-3h-3v-4h3z",
    "triangle-right": "M5 0L-4 5V-5z",
    "hourglass": "M-4.5-4.5h9l-9 9h9z",
}


@dataclass(frozen=True)
class Axis:
    title: str = ""
    span: tuple[float, float] | None = None  # its ends; for a heat map, the outer edges
    log: bool = False
    ticks: Mapping[float, str] = field(default_factory=dict)  # chosen for the reader if empty
    labels: Sequence[str] = ()  # of a heat map: one for each cell, in place of a span
    powers: bool = False  # a log axis of many decades, which read best as powers of ten
    from_zero: bool = False
    tight: bool = False  # a vertical one that need not reach zero
    ceiling: float | None = None  # higher values may leave the plot
    revision: str = ""  # the reader's zoom stays until this changes


@dataclass(frozen=True)
class Line:
    name: str
    x: Array
    y: Array  # NaN leaves a gap
    colour: str
    dashed: bool = False
    dotted: bool = False
    width: float = 1.7
    points: bool = True  # marked, if they are few
    crosses: bool = False  # at the points, in place of a line
    band: tuple[Array, Array] | None = None  # its lower and upper edges
    listed: bool = True  # in the legend
    symbol: str = ""  # one of SYMBOLS, by which a line shows even where another covers it
    marked: Sequence[int] = ()  # the points that carry it


@dataclass(frozen=True)
class Chart:
    title: str
    lines: Sequence[Line]
    x: Axis
    y: Axis
    height: int = 260
    legend: bool = False
    strips: Sequence["Chart"] = ()  # small ones beneath it, along the same x
    note: str = ""  # in a strip's corner
    cursor: float | None = None  # an x to mark
    fills: bool = False  # it takes whatever height its column has left


@dataclass(frozen=True)
class Pane:
    axis: Axis
    x: Array
    values: Array  # rows x points, in 0..1
    width: float = 1.0


@dataclass(frozen=True)
class Ridges:
    """A row for each component, with one filled curve in each pane."""

    title: str
    names: Sequence[str]
    colours: Sequence[str]
    panes: Sequence[Pane]
    height: int = 340


@dataclass(frozen=True)
class HeatMap:
    """Rows x columns of numbers, or a picture of RGB bytes. The first row is at the top."""

    title: str
    values: Array
    x: Axis
    y: Axis
    height: int = 260
    row_colours: Sequence[str] = ()  # where the rows are components


@dataclass(frozen=True)
class Key:
    """What a picture's colours mean: a scale between two `ends`, or a name for each. With no colours, nothing."""

    colours: Sequence[str] = ()
    ends: Sequence[str] = ()
    names: Sequence[str] = ()

    @classmethod
    def scale(cls, stops: Sequence[Sequence[int]], high: float, is_clipped: bool = False) -> "Key":
        """From 0 through evenly spaced RGB `stops`. If it `is_clipped`, higher values have the last colour too."""
        top = f"{high:,.0f}" if 100 <= high < 1e6 else f"{high:.2g}"
        return cls([f"#{bytes(stop).hex()}" for stop in stops], ("0", "≥ " * is_clipped + top))


@dataclass(frozen=True)
class Gallery:
    title: str
    tiles: Array  # count x rows x columns, grey or RGB bytes
    captions: Sequence[str] = ()
    colours: Sequence[str] = ()
    visible: Array | None = None  # rows x columns
    height: int = 300
    columns: int = 0  # as many as fit best
    keys: Sequence[Key] = ()  # one for each tile


@dataclass(frozen=True)
class Card:
    title: str
    colour: str
    note: str
    rows: Sequence[tuple[Any, ...]]  # a text, its bar's length in 0..1, and optionally the bar's own colour


@dataclass(frozen=True)
class Cards:
    title: str
    items: Sequence[Card]
    height: int = 0  # all that it needs


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    colours: Sequence[str] = ()  # where the rows are components
    lines: Sequence[Line] = ()  # where they are a chart's lines


Figure: TypeAlias = Chart | Ridges | HeatMap | Gallery | Cards | Table


def titled(title: str, shown: Sequence[int], rank: int) -> str:
    """Says so where a figure holds only some of the components."""
    return title if len(shown) == rank else f"{title} ({shown[0] + 1} to {shown[-1] + 1} of {rank})"


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0095 or share == 0 else "<1%"
