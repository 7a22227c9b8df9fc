"""Documents."""

from nmfscope.runs.result import Result
from ui.bench import Bench, View
from ui.views.shared import begin_exploring, live, preview


def explore(result: Result, bench: Bench) -> None:
    begin_exploring(result, bench)


VIEW = View("documents", "Documents", "Find the topics of a corpus.", "Topics", preview, live, explore)
