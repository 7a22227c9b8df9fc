"""What a caller brings to a run beside X: labelled factors, uncertainties, and the data's known parts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.input.known_parts import lined_up
from nmfscope.domains.input.labels import second_table
from nmfscope.domains.input.tables import TableOptions
from nmfscope.domains.input.uncertainties import uncertainties_for
from nmfscope.domains.measures import unit_columns
from nmfscope.domains.registry import recommended
from nmfscope.errors import InputError
from nmfscope.readers.report import Report, counted
from nmfscope.solvers.methods.least_squares import best_weights
from nmfscope.solvers.settings import Settings, method_named

WEIGHING = "e-a-hals, a-hals, hals, mue and mu can, with β = 2"


def is_pair(init: Any) -> bool:
    return isinstance(init, tuple | list) and len(init) == 2


def with_uncertainties(data: Data, given: Any, report: Report) -> Data:
    given = np.full(data.X.shape, given) if isinstance(given, int | float) else given
    table = second_table(given, TableOptions(), report)
    return replace(data, uncertainties=uncertainties_for(data, table, report))


def cannot_weigh(settings: Settings) -> str:
    loss = f" with β = {settings.beta:g}" * settings.method.weighs
    return f"{settings.algorithm}{loss} can't weigh by uncertainties"


def by_label(data: Data, init: Any, report: Report) -> tuple[tuple[Any, Any], tuple[str, ...]]:
    """A given (W, H) with any DataFrame in the data's order, and the names of W's columns."""
    (W, H), names = init, tuple[str, ...]()
    if hasattr(W, "iloc"):
        W, names = lined_up(
            data, second_table(W, TableOptions(keep_totals=True), report), 0, "the given W", report
        )
    if hasattr(H, "iloc"):
        table = second_table(H, TableOptions(keep_totals=True), report).turned()
        Ht, parts = lined_up(data, table, 1, "the given H", report)
        is_reordered = names and sorted(parts) == sorted(set(names))
        H = Ht.T[[parts.index(name) for name in names]] if is_reordered else Ht.T
    return (W, H), names


def holding_known(data: Data, rank: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The known parts are the first components, and are held unless `fixed_w` lists which."""
    count, fixed = len(data.known_names), options.get("fixed_w", False)
    if isinstance(rank, int | np.integer) and rank < count:
        raise InputError(
            f"The rank is {rank}, but the data comes with {counted(count, 'known part')}. "
            f"Choose {count} to fit just those, or more to learn others beside them."
        )
    if np.ndim(fixed_h := options.get("fixed_h", False)) or fixed_h:
        raise InputError("fixed_h needs the H to hold. Pass init=(W, H).")
    name = options.get("algorithm") or recommended(data)["algorithm"]
    is_whole = rank == count and (name == "auto" or method_named(name)[1].takes_fixed_w)
    held = fixed if np.ndim(fixed) else True if is_whole else tuple(range(count))
    return {**options, "fixed_w": held}


def around_known(known: Array, usual: Array) -> Array:
    """The known parts, and then of a usual start's W always the one that those so far make least well."""
    W, candidates = unit_columns(known), unit_columns(usual)
    while W.shape[1] < usual.shape[1]:
        furthest = np.linalg.norm(candidates - W @ best_weights(W, candidates), axis=0).argmax()
        W, candidates = np.column_stack([W, candidates[:, furthest]]), np.delete(candidates, furthest, axis=1)
    return np.hstack([known, W[:, known.shape[1] :] * np.linalg.norm(known, axis=0).mean()])
