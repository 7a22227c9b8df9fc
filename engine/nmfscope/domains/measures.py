"""How much each component matters, and how well they fit together."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import Blocks
from nmfscope.domains.data import Data
from nmfscope.domains.parts import Parts
from nmfscope.plotting.shading import ratio
from nmfscope.solvers.residuals import known_errors, measure_errors

FADED_BELOW = 0.02  # of an equal share
_BLOCK_VALUES = 1 << 21

DataT = TypeVar("DataT", bound=Data)
Value = TypeVar("Value")


def once_per_data(function: Callable[[DataT], Value]) -> Callable[[DataT], Value]:
    """A cache that does not keep the data alive."""
    known: WeakKeyDictionary[DataT, Value] = WeakKeyDictionary()

    @wraps(function)
    def remembered(data: DataT) -> Value:
        if data not in known:
            known[data] = function(data)
        return known[data]

    return remembered


def dense(X: Matrix) -> Array:
    return X.toarray() if sparse.issparse(X) else np.asarray(X)


def unit_columns(W: Array) -> Array:
    W = W.astype(np.float64)
    return ratio(W, np.linalg.norm(W, axis=0))


def shares(parts: Parts[Any]) -> Array:
    """Each component's share of the sum of WH."""
    sums = parts.W.sum(axis=0, dtype=np.float64) * parts.H.sum(axis=1, dtype=np.float64)
    return ratio(sums, sums.sum())


def faded(parts: Parts[Any]) -> Array:
    return shares(parts) < FADED_BELOW / parts.rank


def mixtures(parts: Parts[Any], samples: Any = slice(None)) -> Array:
    """Components x samples: each component's share of a sample's fit, whatever the scale of W."""
    weights = parts.H[:, samples] * parts.W.sum(axis=0)[:, None]
    return ratio(weights, weights.sum(axis=0))


def squared_errors(parts: Parts[Any]) -> tuple[Array, Array]:
    """For each sample, the squared length of its residual and of itself, over the entries present."""
    X, (W, H) = parts.data.X, parts.factors() if parts.lagged else (parts.W, parts.H)
    W = W.astype(np.float64)
    if (found := known_errors(H)) is not None or isinstance(X, Blocks):
        errors, lengths = measure_errors(X, W, H) if found is None else found
        return errors, lengths
    if sparse.issparse(X) and not np.isnan(X.data).any():
        lengths = X.astype(np.float64).power(2).sum(axis=0)
        return np.maximum(lengths + ((W.T @ W @ H - 2 * (X.T @ W).T) * H).sum(axis=0), 0), lengths
    errors, lengths = np.empty((2, X.shape[1]))
    step = max(1, _BLOCK_VALUES // len(W))
    for first in range(0, X.shape[1], step):
        some = slice(first, first + step)
        block = dense(X[:, some]).astype(np.float64)
        errors[some] = np.nansum((block - W @ H[:, some]) ** 2, axis=0)
        lengths[some] = np.nansum(block**2, axis=0)
    return errors, lengths


def relative_error(parts: Parts[Any]) -> float:
    """‖X - WH‖ / ‖X‖."""
    errors, lengths = squared_errors(parts)
    return float(np.sqrt(errors.sum() / lengths.sum()))


def explained(error: float) -> float:
    """From the relative error: the share of X's sum of squares that WH accounts for."""
    return max(1 - error**2, 0.0)


def fit_figures(error: float) -> tuple[str, str]:
    """The relative error and the share explained, with the digits that tell good fits apart."""
    digits = int(np.clip(1 - np.log10(max(error**2, 1e-30) * 100), 1, 4))
    share = min(explained(error), 1 - 1e-6 * (error > 0))
    return f"{100 * error:.{3 if error < 10 else 6}g}%", f"{share:.{digits}%}"


def fit_sentence(error: float) -> str:
    return "relative error {}, {} explained".format(*fit_figures(error))


def q_sentence(diagnostics: Mapping[str, float]) -> str:
    """Of a frame; empty unless its fit is weighted."""
    if "q" not in diagnostics:
        return ""
    q, expected = diagnostics["q"], diagnostics["q_expected"]
    size = f"Q = {q:,.0f}" if 1e3 <= q < 1e9 else f"Q = {q:.4g}"
    if expected <= 0:
        return f"{size}, with no expected value: the fit has as many free numbers as the data has entries"
    return f"{size}, expected {expected:,.0f} (ratio {q / expected:.3g})"


def largest(values: Array, count: int) -> Array:
    """The places of the largest positive values, the largest first."""
    some = np.argpartition(-values, count)[:count] if count < len(values) else np.arange(len(values))
    some = some[np.lexsort((some, -values[some]))]
    return some[values[some] > 0]
