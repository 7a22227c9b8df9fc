"""A race as files: its table and its curves in CSV, and one page of HTML that needs nothing else."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.writing import csv_table
from nmfscope.plotting.palette import colour
from nmfscope.runs.look_ahead import EXPLANATION
from nmfscope.studies.race.results import Band, Race

Style = Mapping[str, Any]  # "color", and "dash" unless the line is solid

_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 500, 10, 320
_CSS = """:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif; }
body { max-width: 1080px; margin: 2rem auto; padding: 0 1rem; }
.chart { width: 520px; max-width: 100%; } text { fill: currentColor; font-size: 13px; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 12px; text-align: right; border-bottom: 1px solid #8884; }
th:first-child, td:first-child { text-align: left; }"""


def _csv(rows: Sequence[Sequence[Any]]) -> bytes:
    """All columns go in as labels, which keeps every digit: converged curves differ only in the last ones."""
    return csv_table(rows[0], list(zip(*rows[1:], strict=True)), np.empty((len(rows) - 1, 0)))


def table_csv(race: Race, baseline: int | None = None) -> bytes:
    """Medians over the starts; empty where the target was not reached."""
    baseline = race.slowest if baseline is None else baseline
    header = "data entrant target_set_by starts starts_reaching_target starts_diverged iterations seconds"
    rows: list[Sequence[Any]] = [
        [
            *header.split(),
            "speedup_iterations",
            "speedup_seconds",
            "final_relative_objective",
            "timed_on",
            "relative_error",
        ]
    ]
    for each in race.standings(baseline):
        figures = (
            np.median(each.iterations),
            np.median(each.seconds),
            each.iteration_speedup,
            each.time_speedup,
        )
        rows.append(
            [
                race.plan.run_plan.data.name,
                each.label,
                race.labels[baseline],
                len(race.trials),
                int(np.isfinite(each.iterations).sum()),
                each.diverged,
                *(float(figure) if figures[0] < math.inf else "" for figure in figures),
                each.final,
                "; ".join(race.workers),
                each.relative_error,
            ]
        )
    return _csv(rows)


def curves_csv(race: Race) -> bytes:
    rows: list[Sequence[Any]] = [
        ["entrant", "start", "timed_on", "iteration", "seconds", "relative_objective", "minus_best"]
    ]
    for label, curves in zip(race.labels, race.curves, strict=True):
        for trial, curve in zip(race.trials, curves, strict=True):
            rows += [
                [
                    label,
                    trial.start,
                    trial.worker,
                    int(iteration),
                    seconds,
                    value,
                    "" if math.isnan(gap) else gap,
                ]
                for iteration, seconds, value, gap in np.vstack(
                    [curve, race.reference.gaps(curve[2])]
                ).T.tolist()
            ]
    return _csv(rows)


def table_text(race: Race) -> str:
    rows = race.table()
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join([race.description(), "", *lines, "", *race.notes()])


def seconds_title(race: Race) -> str:
    return "Solver time (s)" + (", on different workers" if len(race.workers) > 1 else "")


def race_html(race: Race, baseline: int | None = None, styles: Sequence[Style] = ()) -> str:
    styles = styles or [{"color": colour(place)} for place in range(len(race.labels))]
    header, *rows = race.table(baseline)
    body = "".join(
        f'<tr><td><svg width="30" height="10"><path d="M0 5H24" {_stroke(style)}/></svg>'
        + "</td><td>".join(map(escape, row))
        + "</td></tr>"
        for row, style in zip(rows, styles, strict=True)
    )
    charts = _chart(race.bands(), styles, "Iteration") + _chart(race.bands(True), styles, seconds_title(race))
    reading = (
        "The objective is relative to that of fitting each row by its mean. Lines are medians over the starts, "
        "and bands reach from the least to the greatest. " + EXPLANATION
    )
    notes = [*race.notes(baseline), reading, race.plan.run_plan.data.credit]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Race on {escape(race.plan.run_plan.data.name)}</title><style>{_CSS}</style></head>
<body><h1>NMF Scope race</h1><p>{escape(race.description())}</p>{charts}
<table><tr><th>{"</th><th>".join(map(escape, header))}</th></tr>{body}</table>
{"".join(f"<p>{escape(note)}</p>" for note in notes if note)}</body></html>
"""


def write_race(race: Race, folder: Path) -> None:
    files = {
        "table.csv": table_csv(race),
        "curves.csv": curves_csv(race),
        "race.html": race_html(race).encode(),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _stroke(style: Style) -> str:
    dashes = {"solid": "none", "dash": "7 5"}.get(style.get("dash", "solid"), "2 3")
    return f'fill="none" stroke="{escape(style["color"])}" stroke-width="2" stroke-dasharray="{dashes}"'


def _chart(bands: Sequence[Band], styles: Sequence[Style], x_title: str) -> str:
    values = np.concatenate([band.median for band in bands] + [band.high for band in bands])
    decades = np.log10(values[values > 0]) if (values > 0).any() else np.zeros(1)
    bottom, top = math.floor(decades.min()), math.floor(decades.max()) + 1
    end = max(float(band.x[-1]) for band in bands) or 1.0

    def across(x: Any) -> Any:
        return np.interp(x, (0, end), (_LEFT, _RIGHT))

    def up(decade: Any) -> Any:
        return np.interp(decade, (bottom, top), (_BOTTOM, _TOP))

    def points(x: Array, y: Array) -> str:
        shown = y > 0
        return " ".join(map("{:.1f},{:.1f}".format, across(x[shown]), up(np.log10(y[shown]))))

    marks = [
        f'<path d="M{_LEFT} {up(decade):.1f}H{_RIGHT}" stroke="#8884"/>'
        f'<text x="{_LEFT - 6}" y="{up(decade) + 4:.1f}" text-anchor="end">1e{decade}</text>'
        for decade in range(top, bottom - 1, -math.ceil((top - bottom) / 8))
    ]
    step = 10 ** math.floor(math.log10(end))
    step /= 5 if end < 2 * step else 2 if end < 4 * step else 1
    marks += [
        f'<text x="{across(x):.1f}" y="{_BOTTOM + 18}" text-anchor="middle">{x:g}</text>'
        for x in np.arange(0, end * 1.0001, step)
    ]
    for band, style in zip(bands, styles, strict=True):
        outline = f"{points(band.x, band.high)} {points(band.x[::-1], band.low[::-1])}"
        marks.append(f'<polygon points="{outline}" fill="{escape(style["color"])}" opacity="0.15"/>')
        marks.append(f'<polyline points="{points(band.x, band.median)}" {_stroke(style)}/>')
    y_title = "Relative objective minus the best found"
    return (
        f'<svg class="chart" viewBox="0 0 520 366" role="img" aria-label="{y_title}">{"".join(marks)}'
        f'<text x="{(_LEFT + _RIGHT) // 2}" y="360" text-anchor="middle">{escape(x_title)}</text>'
        f'<text transform="translate(13 {_BOTTOM // 2}) rotate(-90)" text-anchor="middle">{y_title}</text></svg>'
    )
