"""Several figures as one Plotly figure, each beneath the last."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.plotting.figures import Axis, Cards, Chart, Figure, Gallery, HeatMap, Key, Ridges, Table
from nmfscope.plotting.plotly_chart import Spec, as_figure, axis_spec, chart_spec, label, short
from nmfscope.plotting.shading import HEAT, png

_HEAT = [[place / (len(HEAT) - 1), f"rgb{stop}"] for place, stop in enumerate(HEAT)]
_USUAL_WIDTH, _TITLE, _BELOW, _LINE = 760, 34, 62, 18  # pixels
_HIDDEN = {"visible": False}


def _picture(pixels: Array, visible: Array | None = None) -> Spec:
    source = f"data:image/png;base64,{base64.b64encode(png(pixels, visible)).decode()}"
    return {"type": "image", "source": source, "hoverinfo": "skip"}


def _keyed(text: str, colour: str) -> str:
    return f'<span style="color:{colour}">■</span> ' * bool(colour) + label(text)


def _key_lines(key: Key) -> list[str]:
    if key.ends:
        ramp = "".join(f'<span style="color:{colour}">■</span>' for colour in key.colours)
        return [f"{label(key.ends[0])} {ramp} {label(key.ends[1])}"]
    return [_keyed(short(name), colour) for name, colour in zip(key.names, key.colours, strict=True)]


def _cells(letter: str, axis: Axis, count: int) -> Spec:
    first, last = axis.span or (-0.5, count - 0.5)
    step = (last - first) / count
    return {f"{letter}0": first + step / 2, f"d{letter}": step}


class _Sheet:
    """Heights are in pixels from the top until `finished`, as only then is the whole known."""

    def __init__(self) -> None:
        self.traces: list[Spec] = []
        self.layout: Spec = {"annotations": []}
        self.top, self.panes = 0.0, 0
        self.placed: list[tuple[Spec, str]] = []  # where those heights stand

    def at(self, spec: Spec, key: str, pixels: Any) -> Spec:
        spec[key] = pixels
        self.placed.append((spec, key))
        return spec

    def text(self, markup: str, x: float, y: float, size: int = 12, anchor: str = "left") -> None:
        place = {
            "xref": "paper",
            "yref": "paper",
            "x": x,
            "xanchor": anchor,
            "yanchor": "top",
            "align": "left",
        }
        note = {"text": markup, "showarrow": False, "font": {"size": size}, **place}
        self.layout["annotations"].append(self.at(note, "y", y))

    def pane(
        self, traces: Sequence[Spec], x: Spec, y: Spec, height: float, across: Sequence[float] = (0, 1)
    ) -> None:
        self.panes += 1
        number = str(self.panes) if self.panes > 1 else ""
        self.layout[f"xaxis{number}"] = x | {"domain": [across[0], min(across[1], 1)], "anchor": f"y{number}"}
        vertical = y | {"anchor": f"x{number}", "exponentformat": "power"}
        self.layout[f"yaxis{number}"] = self.at(vertical, "domain", [self.top + height, self.top])
        self.traces += [trace | {"xaxis": f"x{number}", "yaxis": f"y{number}"} for trace in traces]

    def chart(self, chart: Chart) -> float:
        traces, layout = chart_spec(chart)
        legend = f"legend{self.panes + 2}"
        beside = {"x": 1.01, "yanchor": "top", "tracegroupgap": 0, "maxheight": chart.height}
        self.layout[legend] = self.at(beside, "y", self.top)
        self.pane(
            [trace | {"legend": legend} for trace in traces], layout["xaxis"], layout["yaxis"], chart.height
        )
        return chart.height + _BELOW

    def ridges(self, ridges: Ridges) -> float:
        count, left = len(ridges.names), 0.0
        ticks = [
            _keyed(short(name), colour) for name, colour in zip(ridges.names, ridges.colours, strict=True)
        ]
        y = {
            "tickvals": np.arange(count) + 0.6,
            "ticktext": ticks,
            "range": [count + 0.1, 0],
            "showgrid": False,
        }
        for pane in ridges.panes:
            x = np.r_[pane.x[0], pane.x, pane.x[-1]].astype(np.float32)
            shared = {"x": x, "mode": "lines", "fill": "toself", "hoverinfo": "skip", "showlegend": False}
            traces = [
                shared
                | {
                    "y": (k + 1 - 0.9 * np.r_[0, row, 0]).astype(np.float32),
                    "line": {"color": ink, "width": 1},
                }
                for k, (row, ink) in enumerate(zip(pane.values, ridges.colours, strict=True))
            ]
            across = left + 0.04 * bool(left), left + pane.width
            self.pane(traces, axis_spec(pane.axis), y | {"showticklabels": not left}, ridges.height, across)
            left += pane.width
        return ridges.height + _BELOW

    def heat_map(self, figure: HeatMap) -> float:
        values, height = figure.values, figure.height
        trace = _cells("x", figure.x, values.shape[1]) | _cells("y", figure.y, len(values))
        if values.ndim == 3:  # on an axis that runs upwards, Plotly puts a picture's first row at the bottom
            trace |= _picture(values[::-1])
        else:
            bar = {"thickness": 9, "len": height, "lenmode": "pixels", "yanchor": "top", "ypad": 0}
            scale = (
                {"colorscale": "RdBu_r", "zmid": 0}
                if (values < 0).any()
                else {"colorscale": _HEAT, "zmin": 0, "zmax": float(np.nan_to_num(values).max()) or 1}
            )
            trace |= {"type": "heatmap", "z": values, "colorbar": self.at(bar, "y", self.top), **scale}
            trace["hovertemplate"] = "%{z:.3g}<extra></extra>"
        y = axis_spec(figure.y, height // 13) | {"showgrid": False, "scaleanchor": False}
        y |= {"range": [len(values) - 0.5, -0.5]} if figure.y.labels else {}
        self.pane([trace], axis_spec(figure.x) | {"showgrid": False}, y, height)
        return height + _BELOW + 40 * bool(figure.x.labels)

    def gallery(self, gallery: Gallery) -> float:
        count, rows, columns = gallery.tiles.shape[:3]
        fitting = max(count, 3) if count <= 6 else min(8, math.ceil(1.6 * math.sqrt(count)))
        if gallery.keys:  # which need more room than a caption
            fitting = math.ceil(max(count, 3) / math.ceil(count / 5))
        across = gallery.columns or fitting
        height, first = min(max(0.94 * _USUAL_WIDTH / across * rows / columns, 40), 320), self.top
        captions = [
            [_keyed(short(gallery.captions[k]), gallery.colours[k] if gallery.colours else "")]
            if gallery.captions
            else []
            for k in range(count)
        ]
        for lines, key in zip(captions, gallery.keys, strict=False):
            lines += _key_lines(key)
        step = height + 15 * max(map(len, captions)) + 12
        for k, (pixels, lines) in enumerate(zip(gallery.tiles, captions, strict=True)):
            self.top, left = first + k // across * step, k % across / across
            frame = _HIDDEN | {"constrain": "domain"}
            self.pane([_picture(pixels, gallery.visible)], frame, frame, height, (left, left + 0.94 / across))
            if lines:
                self.text("<br>".join(lines), left + 0.47 / across, self.top + height, 11, "center")
        self.top = first
        return math.ceil(count / across) * step + _LINE

    def cards(self, cards: Cards) -> float:
        across, first = min(len(cards.items), 5), self.top
        lines = max(1, *(len(card.rows) for card in cards.items))
        step = (lines + 2) * _LINE
        for k, card in enumerate(cards.items):
            self.top, left = first + k // across * step + _LINE + 2, k % across / across
            self.text(
                f"<b>{_keyed(short(card.title), card.colour)}</b> {label(card.note)}", left, self.top - 20
            )
            places, texts = list(range(len(card.rows))), [label(row[0]) for row in card.rows]
            shared = {"y": places, "showlegend": False, "hoverinfo": "skip"}
            inks = [(*row[2:], card.colour)[0] for row in card.rows]
            bars = {"type": "bar", "orientation": "h", "x": [row[1] for row in card.rows], "opacity": 0.3}
            words = {"mode": "text", "x": [0.02] * len(places), "text": texts, "textposition": "middle right"}
            self.pane(
                [shared | bars | {"marker": {"color": inks}}, shared | words],
                _HIDDEN | {"range": [0, 1]},
                _HIDDEN | {"range": [lines - 0.5, -0.5]},
                lines * _LINE,
                (left, left + 0.94 / across),
            )
        self.top = first
        return math.ceil(len(cards.items) / across) * step

    def table(self, table: Table) -> float:
        height = 28 * (len(table.rows) + 1) + 4
        cells = [list(map(label, column)) for column in zip(*table.rows, strict=True)]
        self.traces.append(
            {
                "type": "table",
                "header": {"values": list(map(label, table.header)), "align": "left"},
                "cells": {"values": cells, "align": "left", "height": 28},
                "domain": self.at({}, "y", [self.top + height, self.top]),
            }
        )
        return height + _LINE

    def add(self, figure: Figure) -> None:
        drawers: dict[type, Any] = {
            Chart: self.chart,
            Ridges: self.ridges,
            HeatMap: self.heat_map,
            Gallery: self.gallery,
            Cards: self.cards,
            Table: self.table,
        }
        self.text(f"<b>{label(figure.title)}</b>", 0, self.top, 14)
        self.top += _TITLE
        height = drawers[type(figure)](figure)
        self.top += height

    def finished(self, title: str) -> Any:
        for spec, key in self.placed:
            spec[key] = np.clip(1 - np.asarray(spec[key]) / self.top, 0, 1).tolist()
        margin = {"t": 56, "b": 4, "l": 80, "r": 80}
        return as_figure(self.traces, self.layout | {"margin": margin}, title, round(self.top) + 60)


def plotly_sheet(title: str, figures: Sequence[Figure]) -> Any:
    sheet = _Sheet()
    for figure in figures:
        sheet.add(figure)
    return sheet.finished(title)
