"""A run as one HTML page that needs nothing else."""

from collections.abc import Sequence
from html import escape

from nmfscope.domains.decoding import component_names, component_pages, details, overview, remarks
from nmfscope.domains.measures import fit_figures, shares
from nmfscope.export.svg import figure_html
from nmfscope.plotting.figures import Axis, Chart, Figure, Line, Table
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import spread
from nmfscope.runs.result import Result

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light dark; --line: #8884; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 900px; margin: 2.5rem auto; padding: 0 1rem;
  color: light-dark(#1c2530, #e4e9ef); background: light-dark(#fff, #11161c); overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; margin: 0; }
h2 { font-size: 1.15rem; margin-top: 2.2rem; padding-bottom: .3rem; border-bottom: 1px solid var(--line); }
figure { margin: 1.4rem 0; break-inside: avoid; }
figcaption { font-weight: 600; margin-bottom: .4rem; }
svg { width: 100%; overflow: visible; } text { fill: currentColor; font-size: 12px; } .grid { stroke: var(--line); }
img, image { image-rendering: pixelated; } img { display: block; width: 100%; border-radius: 3px; }
.tiles { display: grid; gap: 8px; font-size: .85rem; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; margin: 0; font-size: .85rem; }
.ns-key { display: inline-block; width: 9px; height: 9px; margin-right: 5px; border-radius: 2px; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(160px, 1fr)); gap: 14px 12px;
  font-size: .9rem; }
.cards section { border-top: 3px solid; } .cards div { padding-left: 4px; margin-top: 1px; }
.cards p { display: flex; justify-content: space-between; gap: 6px; margin: 3px 0; } .cards span { flex: none; }
table { border-collapse: collapse; width: 100%; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 4px 16px 4px 0; border-bottom: 1px solid var(--line);
  overflow-wrap: break-word; }
td:first-child { width: 28%; }
pre { padding: 1rem; border-radius: 6px; background: #8881; white-space: pre-wrap; font-size: .85rem; }
"""


def _facts(result: Result) -> Table:
    settings, (rows, columns) = result.settings, result.data.X.shape
    parameters = ", ".join(f"{name} = {value}" for name, value in settings.parameters.items() if value)
    facts = {
        "X": f"{rows:,} × {columns:,}",
        "Method": f"{settings.method.title} ({settings.algorithm}), β = {settings.beta:g}",
        "Parameters": parameters,
        "Start": f"{settings.init}, seed {settings.seed}" + ", with W fixed" * settings.fixed_w,
        "Iterations": f"{result.iterations[-1]:,} in {result.seconds[-1]:.2f} s; stopped by {result.stop_reason}",
        "Objective": f"{result.objective[-1]:.6g}",
    }
    if result.relative_error is not None:
        names = "Relative error, ‖X − WH‖ / ‖X‖", "Share of ‖X‖² explained"
        facts |= zip(names, fit_figures(result.relative_error), strict=True)
    return Table("", (), [(name, value) for name, value in facts.items() if value])


def _curve(result: Result) -> Chart:
    some = spread(len(result.objective), 1000)
    line = Line("Objective", result.iterations[some], result.objective[some], colour(0))
    return Chart("", [line], Axis("Iteration"), Axis("Objective", log=bool(result.objective.min() > 0)))


def _section(title: str, figures: Sequence[Figure], sentences: Sequence[str] = ()) -> str:
    paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences if sentence)
    content = paragraphs + "\n".join(map(figure_html, figures))
    return content and f"<h2>{title}</h2>\n{content}"


def report_html(result: Result, script: str) -> str:
    """`script` is the Python that reproduces the run."""
    parts, data = result.parts(), result.data
    first, *others = (overview(parts, page) for page in component_pages(parts))
    # A figure of the whole model is the same on every page of components.
    repeated = {figure.title for figure in first if not isinstance(figure, Chart)}
    figures = first + [figure for page in others for figure in page if figure.title not in repeated]
    rows = [(name, f"{share:.1%}") for name, share in zip(component_names(parts), shares(parts), strict=True)]
    table = Table("", ("Component", "Share of the fit"), rows, [colour(k) for k in range(parts.rank)])
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(data.name)}, rank {parts.rank}</title>
<style>{_STYLE}</style>
<h1>{escape(data.name)}</h1>
<p>A nonnegative matrix factorization of rank {parts.rank}, made with NMF Scope.</p>
{_section("The components", [*figures, table], remarks(parts))}
{_section("A closer look", details(parts))}
{_section("The run", [_facts(result), _curve(result)], result.notes)}
{_section("The data", [], [*data.notes, data.credit])}
<h2>To reproduce it</h2>
<pre>{escape(script)}</pre>
</html>
"""
