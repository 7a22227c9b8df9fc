"""A race as files: its table and its curves in CSV, and one page of HTML that needs nothing else."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nmfscope.export.html_page import html_page, section
from nmfscope.export.shown_tables import rows_csv
from nmfscope.plotting.figures import Table
from nmfscope.runs.look_ahead import EXPLANATION
from nmfscope.studies.race.chart import swatches
from nmfscope.studies.race.results import Race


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
    names = [each.name for each in race.plan.entrants]
    for name, each in zip(names, race.standings(baseline), strict=True):
        figures = (
            np.median(each.iterations),
            np.median(each.seconds),
            each.iteration_speedup,
            each.time_speedup,
        )
        rows.append(
            [
                race.plan.run_plan.data.name,
                name,
                names[baseline],
                len(race.trials),
                int(np.isfinite(each.iterations).sum()),
                each.diverged,
                *(float(figure) if figures[0] < math.inf else "" for figure in figures),
                each.final,
                "; ".join(race.workers),
                each.relative_error,
            ]
        )
    return rows_csv(rows[0], rows[1:])


def curves_csv(race: Race) -> bytes:
    rows: list[Sequence[Any]] = [
        ["entrant", "start", "timed_on", "iteration", "seconds", "relative_objective", "minus_best"]
    ]
    for entrant, curves in zip(race.plan.entrants, race.curves, strict=True):
        for trial, curve in zip(race.trials, curves, strict=True):
            rows += [
                [
                    entrant.name,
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
    return rows_csv(rows[0], rows[1:])


def table_text(race: Race) -> str:
    rows = race.rows()
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join([race.description(), "", *lines, "", *race.notes()])


def race_html(race: Race, baseline: int | None = None) -> str:
    header, *rows = race.rows(baseline)
    table = Table("", header, rows, lines=swatches(race.plan))
    reading = (
        "The objective is relative to that of fitting each row by its mean. Lines are medians over the starts, "
        "and bands reach from the least to the greatest. The symbols take turns along curves that coincide."
    )
    data = race.plan.run_plan.data
    body = section("The curves", [race.chart(), race.chart(by_seconds=True)], [reading, EXPLANATION])
    body += section("The standings", [table], [*race.notes(baseline), data.credit])
    return html_page(f"Race on {data.name}", "NMF Scope race", race.description(), body)


def write_race(race: Race, folder: Path) -> None:
    files = {
        "table.csv": table_csv(race),
        "curves.csv": curves_csv(race),
        "race.html": race_html(race).encode(),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
