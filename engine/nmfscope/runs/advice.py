"""How a preset and the caller's own settings go together, and what is said when they don't."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nmfscope.arrays import Matrix
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.settings import COMMON, GENERAL, fastest, method_named, obstacle


def advised(
    X: Matrix, missing: bool, preset: str, advice: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The caller's `options` over a preset's `advice`, and a note if its method had to give way to another."""
    asked = {name: value for name, value in options.items() if value is not None}
    name = asked.get("algorithm", advice["algorithm"])
    beta = COMMON["beta"].checked("beta", asked.get("beta", advice.get("beta")))
    if "algorithm" in asked:
        suits = name == "auto" or beta is None or beta in method_named(name)[1].losses
        return {"beta": beta, **asked} if suits else asked, []
    loss = 2.0 if beta is None else beta
    usual = fastest(loss, False) if name == "auto" else name
    if not (reason := _objection(usual, X, missing, beta, asked)):
        return {**advice, **asked}, []
    chosen = fastest(loss, missing)
    note = f"{preset} uses {usual}, which {reason}. So this run uses {chosen} instead"
    note += "." if name == "auto" else ", with that method's own defaults."
    return {"beta": beta, "schedule": "whole", **asked}, [note]


def _objection(name: str, X: Matrix, missing: bool, beta: float | None, asked: Mapping[str, Any]) -> str:
    method = METHODS[name]
    if beta is not None and beta not in method.losses:
        return f"minimises {method.losses} only, not β = {beta:g}"
    if obstacle(name, X, missing):
        return "can't leave out missing entries" if missing else "can't take zeros"
    fixed = [asked.get(name, False) for name in ("fixed_w", "fixed_h")]
    if any(np.ndim(each) or each for each in fixed) and not method.can_hold(*fixed):
        return "can't hold W fixed, or parts of W or H"
    if foreign := sorted(asked.keys() - set(GENERAL) - method.parameters.keys()):
        return f"has no parameter {foreign[0]}"
    return ""
