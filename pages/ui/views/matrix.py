"""Any table: W and H as heat maps, each component's strongest rows and columns, and the residual."""

from nmfscope.domains.matrix.decode import fit, leaders
from nmfscope.runs.result import Result
from ui.page_state import PageState, View
from ui.views.shared import begin_exploring, draw, live, preview


def explore(result: Result, page_state: PageState) -> None:
    parts = result.parts()
    shown = begin_exploring(result, page_state)
    draw(page_state, "leaders", [leaders(parts, 0, shown), leaders(parts, 1, shown)])
    draw(page_state, "fit", *([figure] for figure in fit(parts)))


VIEW = View("matrix", "Matrix", "Any nonnegative table as W times H.", preview, live, explore)
