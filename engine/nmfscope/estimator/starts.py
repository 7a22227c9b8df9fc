"""scikit-learn's starts. They draw the same random numbers, so a seeded script begins where it did there."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array, check_random_state
from sklearn.utils.extmath import randomized_svd

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.solvers.elastic import mean_of
from nmfscope.solvers.problems.preparing import has_missing
from nmfscope.solvers.starts import positive_parts

NAMES = ("random", "nndsvd", "nndsvda", "nndsvdar", "custom")
_NEGLIGIBLE = 1e-6


def in_words(X: Matrix) -> str:
    return f"{X.shape[0]:,} samples x {X.shape[1]:,} features"


def check_room(X: Matrix, rank: int, init: str | None) -> None:
    if rank > min(X.shape) and init not in (None, "random", "custom"):
        raise InputError(
            f"init = {init!r} can only be used when n_components <= min(n_samples, n_features), and X is "
            f"{X.shape[0]:,} x {X.shape[1]:,} (samples x features). Lower n_components from {rank}, "
            "or use init='random'."
        )


def named_start(X: Matrix, rank: int, init: str | None, random_state: Any) -> tuple[Array, Array]:
    """Weights (samples x rank) and components (rank x features)."""
    check_room(X, rank, init)
    mean, (samples, features) = mean_of(X), X.shape
    if init == "random" or rank > min(X.shape):
        draw, size = check_random_state(random_state).standard_normal, (mean / rank) ** 0.5
        components, weights = (np.abs(draw(shape)) * size for shape in ((rank, features), (samples, rank)))
        return weights.astype(X.dtype), components.astype(X.dtype)
    left, values, right = randomized_svd(_filled(X, mean), rank, random_state=random_state)
    by_component, components = positive_parts(left.T, values, right, rank)
    factors, draw = (by_component.T, components), check_random_state(random_state).standard_normal
    for factor in factors:
        # In data of tiny numbers every entry would count as negligible.
        gaps = factor < _NEGLIGIBLE * min(1.0, 1e3 * mean**0.5)
        if init == "nndsvdar":
            factor[gaps] = np.abs(draw(gaps.sum())) * mean / 100
        else:
            factor[gaps] = 0 if init == "nndsvd" else mean
    return factors[0].astype(X.dtype), factors[1].astype(X.dtype)


def _filled(X: Matrix, value: float) -> Matrix:
    if not has_missing(X):
        return X
    X = X.copy()
    np.nan_to_num(X.data if sparse.issparse(X) else X, copy=False, nan=value)
    return X


def given_factor(name: str, factor: Any, X: Matrix, rank: int | None) -> Array:
    """A copy of the caller's W or H in X's type. With no `rank`, any number of components will do."""
    axes = "samples x components" if name == "W" else "components x features"
    if factor is None:
        raise InputError(f"{name} is missing. Pass {name}=, as {axes}.")
    factor, whom = check_array(factor, dtype=X.dtype, copy=True), f"NMF (input {name})"
    wanted = (X.shape[0], rank) if name == "W" else (rank or len(factor), X.shape[1])
    for side, found, length in zip(("first", "second"), factor.shape, wanted, strict=True):
        if found != length:
            raise InputError(
                f"Array with wrong {side} dimension passed to {whom}: it has shape {factor.shape}. "
                f"X has {in_words(X)}, so give {wanted}, as {axes}."
            )
    if factor.min() < 0:
        raise InputError(f"Negative values in data passed to {whom}. Clip them, or name a start.")
    if not factor.any():
        raise InputError(f"Array passed to {whom} is full of zeros. Give another, or name a start.")
    return factor
