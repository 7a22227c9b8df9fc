"""What Jupyter shows of data, a result, a race or a separation: HTML with no script, and nothing to fetch."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import singledispatch
from html import escape
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.decoding import overview, preview, remarks
from nmfscope.domains.measures import fit_sentence, q_sentence
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import kind_of
from nmfscope.export.html_page import html_fragment
from nmfscope.export.svg import figure_html
from nmfscope.plotting.figures import Figure, Table
from nmfscope.runs.result import Result
from nmfscope.studies.race.chart import swatches
from nmfscope.studies.race.results import Race
from nmfscope.studies.separations.separation import Separation


def _players(data: Data, parts: Parts[Any] | None) -> str:
    if not (data.has_input and (make := kind_of(data).players)):
        return ""
    players, pieces = make(data, parts), []
    for name, content in players.clips:
        tag = players.mime.partition("/")[0]
        source = f"data:{players.mime};base64,{base64.b64encode(content).decode()}"
        pieces.append(
            f'<div>{escape(name)}<{tag} controls aria-label="{escape(name)}" src="{source}"></{tag}></div>'
        )
    return f'<div class="players">{"".join(pieces)}</div>' + _sentences([players.note])


def _sentences(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{escape(each)}</p>" for each in dict.fromkeys(sentences) if each)


def _output(title: str, sentences: Iterable[str], figures: Sequence[Figure], players: str = "") -> str:
    drawn = "".join(map(figure_html, figures))
    return html_fragment(f"<b>{escape(title)}</b>{_sentences(sentences)}{players}{drawn}")


@singledispatch
def html_of(shown: Any) -> str:
    raise NotImplementedError(type(shown))


@html_of.register
def _data(data: Data) -> str:
    kind, (features, samples), (rows, columns) = kind_of(data), data.axis_names, data.X.shape
    facts = Table("", (), [(name, value) for name, value in kind.facts(data).items() if value])
    return _output(
        f"{data.name}: {rows:,} {features} × {columns:,} {samples}",
        [*data.notes, data.credit],
        [*preview(data), *[facts] * bool(facts.rows)],
        _players(data, None),
    )


@html_of.register
def _result(result: Result) -> str:
    parts, data = result.parts(), result.data
    run = (
        f"{result.iterations[-1]:,} iterations in {result.seconds[-1]:.2f} s, stopped by {result.stop_reason}"
    )
    fit = "" if result.relative_error is None else fit_sentence(result.relative_error)
    summary = "; ".join(filter(None, [run, fit, q_sentence(result.last_frame().diagnostics)]))
    return _output(
        result.title,
        [f"{summary}.", *result.notes, *remarks(parts)],
        [*overview(parts), replace(result.chart(240), strips=())],
        _players(data, parts),
    )


@html_of.register
def _race(race: Race) -> str:
    header, *rows = race.rows()
    table = Table("", header, rows, lines=swatches(race.plan))
    return _output(race.description(), race.notes(), [table, race.chart()])


@html_of.register
def _separation(separation: Separation) -> str:
    parts, data = separation.result.parts(), separation.result.data
    title = f"{data.name}, separated into {', '.join(separation.sources)}"
    return _output(title, separation.notes, overview(parts), _players(data, parts))
