"""Figures as HTML with inline SVG and PNG: no script, and nothing to fetch."""

import base64
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.plotting.figures import (
    SYMBOLS,
    Axis,
    Cards,
    Chart,
    Figure,
    Gallery,
    HeatMap,
    Key,
    Line,
    Ridges,
    Table,
)
from nmfscope.plotting.plotly_chart import STRIP_HEIGHT
from nmfscope.plotting.shading import HEAT, heat, png, ratio, spread, to_bytes

_WIDTH = 900
_BOTTOM = 42


@dataclass(frozen=True)
class _Scale:
    """From an axis's values to pixels."""

    axis: Axis
    low: float
    high: float
    start: float
    stop: float

    @classmethod
    def of(cls, axis: Axis, values: Array, start: float, stop: float) -> "_Scale":
        if axis.labels:
            return cls(axis, -0.5, len(axis.labels) - 0.5, start, stop)
        values = values[np.isfinite(values) & ((values > 0) | (not axis.log))]
        values = np.log10(values) if axis.log else values
        low, high = (values.min(), values.max()) if values.size else (0, 1)
        scaled = np.log10 if axis.log else np.asarray
        low, high = scaled(axis.span) if axis.span else (0 if axis.from_zero else low, high)
        high = min(high, float(scaled(axis.ceiling))) if axis.ceiling else high
        return cls(axis, low, high if high > low else low + (abs(low) or 1), start, stop)

    def __call__(self, values: Any) -> Any:
        if self.axis.log:
            values = np.log10(np.where(values > 0, values, np.nan))
        return self.start + (values - self.low) / (self.high - self.low) * (self.stop - self.start)

    def ticks(self) -> dict[float, str]:
        if labels := self.axis.labels:
            room = int(abs(self.stop - self.start) / 12)
            return {place: _short(labels[place]) for place in spread(len(labels), room)}
        if self.axis.ticks:
            return dict(self.axis.ticks)
        low, high = (10**self.low, 10**self.high) if self.axis.log else (self.low, self.high)
        if self.axis.log and self.high - self.low > 2 - self.axis.powers:
            powers = range(
                math.ceil(self.low), math.floor(self.high) + 1, int((self.high - self.low) / 6) + 1
            )
            return {10.0**power: f"{10.0**power:g}" for power in powers}
        most = 7 if abs(self.stop - self.start) > 100 else 3
        unit = 10.0 ** math.floor(math.log10((high - low) / (most - 1)))
        step = next(unit * factor for factor in (1, 2, 5, 10) if (high - low) / (unit * factor) <= most)
        return {
            n * step: f"{n * step:.6g}" for n in range(math.ceil(low / step), math.floor(high / step) + 1)
        }


def _short(text: str) -> str:
    return text if len(text) <= 22 else text[:21] + "…"


def _text(x: float, y: float, text: str, anchor: str = "middle", turn: int = 0) -> str:
    place = f"translate({x:.1f} {y:.1f}) rotate({turn})"
    return f'<text transform="{place}" text-anchor="{anchor}" dy=".35em">{escape(text)}</text>'


def _horizontal(x: _Scale, floor: float, grid: bool = True) -> str:
    pieces = [_text((x.start + x.stop) / 2, floor + (100 if x.axis.labels else 33), x.axis.title)]
    for value, text in x.ticks().items():
        at = x(value)
        pieces.append(
            _text(at, floor + 10, text, "end", -40) if x.axis.labels else _text(at, floor + 13, text)
        )
        pieces.append(f'<path class="grid" d="M{at:.1f} 8V{floor}"/>' * grid)
    return "".join(pieces)


def _vertical(y: _Scale, left: float, grid: bool = True) -> str:
    pieces = [_text(9, (y.start + y.stop) / 2, y.axis.title, turn=-90)]
    for value, text in y.ticks().items():
        pieces.append(_text(left - 7, y(value), text, "end"))
        pieces.append(f'<path class="grid" d="M{left} {y(value):.1f}H{_WIDTH - 16}"/>' * grid)
    return "".join(pieces)


def _path(x: Array, y: Array) -> str:
    present = np.isfinite(x) & np.isfinite(y)
    joined = np.concatenate([[False], present[:-1]])
    points = zip(x[present], y[present], joined[present], strict=True)
    return "".join(f"{'L' if is_joined else 'M'}{a:.1f} {b:.1f}" for a, b, is_joined in points)


def _svg(figure: Figure, height: float, pieces: Sequence[str]) -> str:
    about = f'role="img" aria-label="{escape(figure.title)}"'
    return f'<svg viewBox="0 0 {_WIDTH} {height}" {about}>{"".join(pieces)}</svg>'


def _address(pixels: Array, visible: Array | None = None) -> str:
    return f"data:image/png;base64,{base64.b64encode(png(pixels, visible)).decode()}"


def _keyed(text: str, colour: str) -> str:
    return (f'<i class="ns-key" style="background:{colour}"></i>' if colour else "") + escape(text)


def _key(key: Key) -> str:
    if key.ends:
        low, high = map(escape, key.ends)
        ramp = f'<i style="background:linear-gradient(90deg,{",".join(key.colours)})"></i>'
        return f'<p class="scale">{low}{ramp}{high}</p>'
    names = "".join(f"<span>{_keyed(*pair)}</span>" for pair in zip(key.names, key.colours, strict=True))
    return names and f'<p class="legend">{names}</p>'


def _stroke(line: Line) -> str:
    dashes = "2 3" if line.dotted else "6 4" if line.dashed else "none"
    ink = line.colour or "currentColor"
    return f'fill="none" stroke="{ink}" stroke-width="{line.width}" stroke-dasharray="{dashes}"'


def _symbol(line: Line, x: float, y: float) -> str:
    place = f'transform="translate({x:.1f} {y:.1f})"'
    return f'<path d="{SYMBOLS[line.symbol]}" {place} fill="{line.colour}"/>' if line.symbol else ""


def swatch(line: Line) -> str:
    """A short piece of the line, as an SVG picture."""
    piece = f'<path d="M0 6H36" {_stroke(line)}/>{_symbol(line, 18, 6)}'
    return f'<svg class="swatch" viewBox="0 0 36 12">{piece}</svg>'


def _marks(line: Line, x: _Scale, y: _Scale) -> str:
    across = x(line.x)

    def up(values: Array) -> Array:
        return y(values) - y.stop  # in the pane's own frame

    if line.crosses:
        points = zip(across, up(line.y), strict=True)
        crosses = "".join(f"M{a - 3:.1f} {b - 3:.1f}l6 6m0 -6l-6 6" for a, b in points if np.isfinite(b))
        return f'<path d="{crosses}" {_stroke(line)}/>'
    band = ""
    if line.band is not None:
        drawn = np.isfinite(line.y)
        low, high = (up(edge[drawn]) for edge in line.band)
        outline = _path(np.r_[across[drawn], across[drawn][::-1]], np.r_[high, low[::-1]])
        band = f'<path d="{outline}" fill="{line.colour}" opacity=".15"/>'
    return f'{band}<path class="line" d="{_path(across, up(line.y))}" {_stroke(line)}/>'


def _chart(chart: Chart) -> str:
    floor = chart.height - _BOTTOM
    x = _Scale.of(chart.x, np.concatenate([line.x for line in chart.lines]), 84, _WIDTH - 16)
    pieces, top = [_horizontal(x, floor)], 8
    for place, pane in enumerate([chart, *chart.strips]):
        bottom = floor - STRIP_HEIGHT * (len(chart.strips) - place)
        y = _Scale.of(pane.y, np.concatenate([line.y for line in pane.lines]), bottom, top)
        # An inner svg clips what leaves the axes.
        lines = "".join(_marks(line, x, y) for line in pane.lines)
        lines += "".join(
            _symbol(line, x(line.x[at]), y(line.y[at]) - top) for line in pane.lines for at in line.marked
        )
        pieces += [_vertical(y, x.start), f'<svg y="{top}" height="{bottom - top + 1}">{lines}</svg>']
        pieces.append(_text(_WIDTH - 20, top + 8, pane.note, "end"))
        top = bottom + 20
    listed = [
        line for line in chart.lines if line.listed and not line.crosses and (chart.legend or not line.dashed)
    ]
    keys = dict.fromkeys(f"<span>{swatch(line)}{escape(line.name)}</span>" for line in listed)
    return _svg(chart, chart.height, pieces) + f'<p class="legend">{"".join(keys)}</p>' * (len(keys) > 1)


def _ridges(ridges: Ridges) -> str:
    floor, left = ridges.height - _BOTTOM, 150.0
    row = (floor - 8) / len(ridges.names)
    pieces = [
        _text(left - 7, 8 + (k + 0.6) * row, _short(name), "end") for k, name in enumerate(ridges.names)
    ]
    for pane in ridges.panes:
        width = pane.width * (_WIDTH - 150)
        x = _Scale.of(pane.axis, pane.x, left, left + width - 16)
        pieces.append(_horizontal(x, floor))
        for k, (values, ink) in enumerate(zip(pane.values, ridges.colours, strict=True)):
            base, along = 8 + (k + 1) * row, x(pane.x)
            outline = f"{_path(along, base - 0.9 * row * values)}V{base:.1f}H{along[0]:.1f}Z"
            pieces.append(f'<path d="{outline}" fill="{ink}" fill-opacity=".55" stroke="{ink}"/>')
        left += width
    return _svg(ridges, ridges.height, pieces)


def _heat_map(figure: HeatMap) -> str:
    values, key = figure.values, Key()
    if values.ndim == 2:
        high = float(np.abs(np.nan_to_num(values)).max())
        levels = np.nan_to_num(ratio(values, high))
        if levels.min() < 0:
            fading = np.where(levels[..., None] > 0, (0.2, 0.75, 0.9), (0.9, 0.6, 0.25))
            values = to_bytes(1 - np.abs(levels)[..., None] * fading)
            key = Key(("#1a66bf", "#ffffff", "#cc401a"), (f"−{high:.3g}", f"+{high:.3g}"))
        else:
            values, key = heat(levels), Key.scale(HEAT, high)
    floor, left = (
        max(figure.height - _BOTTOM, 13 * min(len(figure.y.labels), 60)),
        160 if figure.y.labels else 84,
    )
    x = _Scale.of(figure.x, np.zeros(0), left, _WIDTH - 16)
    y = _Scale.of(figure.y, np.zeros(0), floor, 8)
    y = replace(y, start=8, stop=floor) if figure.y.labels else y
    box = f'x="{left}" y="8" width="{x.stop - left}" height="{floor - 8}"'
    image = f'<image {box} preserveAspectRatio="none" href="{_address(values)}"/>'
    pieces = [image, _horizontal(x, floor, grid=False), _vertical(y, left, grid=False)]
    return _svg(figure, floor + (110 if figure.x.labels else _BOTTOM), pieces) + _key(key)


def _gallery(gallery: Gallery) -> str:
    count, tiles = len(gallery.tiles), []
    for place, pixels in enumerate(gallery.tiles):
        caption = gallery.captions[place] if gallery.captions else ""
        image = f'<img src="{_address(pixels, gallery.visible)}" alt="{escape(caption or gallery.title)}">'
        caption = _keyed(caption, gallery.colours[place] if gallery.colours else "")
        tiles.append(f"<div>{image}{caption}{_key(gallery.keys[place]) if gallery.keys else ''}</div>")
    across = gallery.columns or (max(count, 2) if count <= 6 else min(10, math.ceil(1.6 * math.sqrt(count))))
    return f'<div class="tiles" style="grid-template-columns:repeat({across},1fr)">{"".join(tiles)}</div>'


def _cards(cards: Cards) -> str:
    pieces = []
    for card in cards.items:
        rows = "".join(
            f'<div style="background:linear-gradient(90deg,{(*own, card.colour)[0]}4d {length:.0%},#0000 0)">'
            f"{escape(text)}</div>"
            for text, length, *own in card.rows
        )
        head = f"<p><b>{escape(card.title)}</b><span>{escape(card.note)}</span></p>"
        pieces.append(f'<section style="border-color:{card.colour}">{head}{rows}</section>')
    return f'<div class="cards">{"".join(pieces)}</div>'


def _table(table: Table) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in table.header)
    rows = []
    for place, (first, *others) in enumerate(table.rows):
        cells = [
            (swatch(table.lines[place]) if table.lines else "")
            + _keyed(first, table.colours[place] if place < len(table.colours) else ""),
            *map(escape, others),
        ]
        rows.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    return f'<table class="ns-table">{f"<tr>{head}</tr>" if head else ""}{"".join(rows)}</table>'


_DRAWERS: dict[type, Callable[[Any], str]] = {
    Chart: _chart,
    Ridges: _ridges,
    HeatMap: _heat_map,
    Gallery: _gallery,
    Cards: _cards,
    Table: _table,
}


def figure_html(figure: Figure) -> str:
    return f"<figure><figcaption>{escape(figure.title)}</figcaption>{_DRAWERS[type(figure)](figure)}</figure>"
