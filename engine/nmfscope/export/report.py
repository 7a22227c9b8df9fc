"""A run as one HTML page that needs nothing else."""

from html import escape

from nmfscope.domains.decoding import component_names, details, overview_of_all, remarks
from nmfscope.domains.measures import fit_figures, q_sentence, shares
from nmfscope.export.html_page import html_page, section
from nmfscope.plotting.figures import Table
from nmfscope.plotting.palette import colour
from nmfscope.runs.result import Result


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
        "Weighted by the uncertainties": q_sentence(result.last_frame().diagnostics),
    }
    if result.relative_error is not None:
        names = "Relative error, ‖X − WH‖ / ‖X‖", "Share of ‖X‖² explained"
        facts |= zip(names, fit_figures(result.relative_error), strict=True)
    return Table("", (), [(name, value) for name, value in facts.items() if value])


def report_html(result: Result, script: str) -> str:
    """`script` is the Python that reproduces the run."""
    parts, data = result.parts(), result.data
    rows = [(name, f"{share:.1%}") for name, share in zip(component_names(parts), shares(parts), strict=True)]
    table = Table("", ("Component", "Share of the fit"), rows, [colour(k) for k in range(parts.rank)])
    body = [
        section("The components", [*overview_of_all(parts), table], remarks(parts)),
        section("A closer look", details(parts)),
        section("The run", [_facts(result), result.chart()], result.notes),
        section("The data", [], [*data.notes, data.credit]),
        f"<h2>To reproduce it</h2>\n<pre>{escape(script)}</pre>",
    ]
    summary = f"A nonnegative matrix factorization of rank {parts.rank}, made with NMF Scope."
    return html_page(f"{data.name}, rank {parts.rank}", data.name, summary, "\n".join(body))
