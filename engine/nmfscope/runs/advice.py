"""How a preset and the caller's own settings go together, and what is said when they don't."""

from collections.abc import Mapping
from typing import Any

from nmfscope.arrays import Matrix
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.settings import COMMON, fastest, obstacle

_GENERAL = {*COMMON, "algorithm", "init", "dtype", "fixed_w"}


def advised(
    X: Matrix, missing: bool, preset: str, advice: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The caller's `options` over a preset's `advice`, and a note if its method had to give way to another."""
    asked = {name: value for name, value in options.items() if value is not None}
    name = asked.get("algorithm", advice["algorithm"])
    beta = COMMON["beta"].checked("beta", asked.get("beta", advice.get("beta")))
    if "algorithm" in asked:
        method = ALGORITHMS.get(name) if isinstance(name, str) else None
        suits = method is None or beta is None or beta in method.losses
        return {"beta": beta, **asked} if suits else asked, []
    loss = 2.0 if beta is None else beta
    usual = fastest(X, loss, False)[0] if name == "auto" else name
    if not (reason := _objection(usual, X, missing, beta, asked)):
        return {**advice, **asked}, []
    chosen = fastest(X, loss, missing)[0]
    note = f"{preset} uses {usual}, which {reason}. So this run uses {chosen} instead"
    note += "." if name == "auto" else ", with that method's own defaults."
    return {"beta": beta, **asked}, [note]


def _objection(name: str, X: Matrix, missing: bool, beta: float | None, asked: Mapping[str, Any]) -> str:
    method = ALGORITHMS[name]
    if beta is not None and beta not in method.losses:
        return f"minimises {method.losses} only, not β = {beta:g}"
    if obstacle(name, X, missing):
        return "can't leave out missing entries" if missing else "can't take zeros"
    if asked.get("fixed_w") and not method.takes_fixed_w:
        return "can't hold W fixed"
    if foreign := sorted(asked.keys() - _GENERAL - method.parameters.keys()):
        return f"has no parameter {foreign[0]}"
    return ""
