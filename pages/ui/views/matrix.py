"""Any table: W and H as heat maps, each component's strongest rows and columns, and the residual."""

from nmfscope.domains.matrix.parts import fit, leaders
from nmfscope.runs.result import Result
from ui.bench import Bench, View
from ui.views.shared import begin_exploring, draw, live, preview


def explore(result: Result, bench: Bench) -> None:
    parts = result.parts()
    shown = begin_exploring(result, bench)
    draw(bench, "leaders", [leaders(parts, 0, shown), leaders(parts, 1, shown)])
    draw(bench, "fit", *([figure] for figure in fit(parts)))


VIEW = View("matrix", "Matrix", "Any nonnegative table as W times H.", "Components", preview, live, explore)
