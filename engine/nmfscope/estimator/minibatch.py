"""`MiniBatchNMF`: components learnt a batch of samples at a time."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.estimator import starts
from nmfscope.estimator.base import (
    AMOUNT,
    COUNT,
    SHARE,
    Base,
    beta_of,
    check_finite,
    check_zeros,
    solving,
    warn_of_limit,
)
from nmfscope.solvers.elastic import Elastic, Units, error_of, keeping, mean_of, zeros_of
from nmfscope.solvers.online import Memory, fresh_weights, relative_change
from nmfscope.solvers.problems.problem import Block

_PACKED_AT_ONCE = 2**26  # values of X. A larger one is never copied whole.


class MiniBatchNMF(Base):
    """X ≈ transform(X) @ components_, by online multiplicative updates, with scikit-learn's arguments.

    `partial_fit` takes data that arrives in pieces, and keeps nothing of them but two sums of the size of
    the components. NaN and masked entries are left out of the fit.
    """

    def __init__(
        self,
        n_components: int | str | None = "auto",
        *,
        init: str | None = None,
        batch_size: int = 1024,
        beta_loss: str | float = "frobenius",
        tol: float = 1e-4,
        max_no_improvement: int | None = 10,
        max_iter: int = 200,
        alpha_W: float = 0.0,
        alpha_H: float | str = "same",
        l1_ratio: float = 0.0,
        forget_factor: float = 0.7,
        fresh_restarts: bool = False,
        fresh_restarts_max_iter: int = 30,
        transform_max_iter: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.init = init
        self.batch_size = batch_size
        self.beta_loss = beta_loss
        self.tol = tol
        self.max_no_improvement = max_no_improvement
        self.max_iter = max_iter
        self.alpha_W = alpha_W
        self.alpha_H = alpha_H
        self.l1_ratio = l1_ratio
        self.forget_factor = forget_factor
        self.fresh_restarts = fresh_restarts
        self.fresh_restarts_max_iter = fresh_restarts_max_iter
        self.transform_max_iter = transform_max_iter
        self.random_state = random_state
        self.verbose = verbose

    def fit_transform(self, X: Matrix, y: Any = None, W: Any = None, H: Any = None) -> Array:
        return self._fit(self._checked(X, reset=True), W, H)

    def transform(self, X: Matrix) -> Array:
        check_is_fitted(self)
        return self._weights(self._checked(X, reset=False))

    def partial_fit(self, X: Matrix, y: Any = None, W: Any = None, H: Any = None) -> Self:
        """One step on these samples. W and H are a custom start, and count in the first call only."""
        is_first = not hasattr(self, "components_")
        X = self._checked(X, reset=is_first)
        components = self._begin(X, W, H)[1] if is_first else self.components_
        memory, units = self._memory, self._memory.units
        with solving():
            on, Wt = self._objective(X, units), units.inward(Block.W, components)
            if not on.is_empty:
                weights = self._fresh(on, X, Wt, self.fresh_restarts_max_iter)
                Wt = memory.learn(Wt, *on.terms(Block.W, weights, Wt))
        check_finite(Wt)
        self._keep(units.outward(Block.W, Wt), units.beta)
        self.n_steps_: int = 1 if is_first else self.n_steps_ + 1
        return self

    def _begin(self, X: Matrix, W: Any, H: Any) -> tuple[Array, Array]:
        """Checks the arguments, empties the memory, and gives the start."""
        for name in ("batch_size", "max_iter", "fresh_restarts_max_iter"):
            COUNT.checked(name, getattr(self, name) or 0)
        for name in ("max_no_improvement", "transform_max_iter"):
            COUNT.checked(name, getattr(self, name))
        AMOUNT.checked("tol", self.tol)
        self._alphas()
        beta = 2.0 if (given := beta_of(self.beta_loss)) is None else given
        check_zeros(X, beta)
        weights, components = self._start(X, W, H)
        if not components.any():
            raise InputError(
                f"All of these {starts.in_words(X)} are zero or missing, so they give no start. Begin with others."
            )
        retained = SHARE.checked("forget_factor", self.forget_factor) ** min(self.batch_size / X.shape[0], 1)
        self._memory = Memory(Units.of(mean_of(X), components, beta), components, retained)
        return weights, components

    def _fit(self, X: Matrix, W: Any, H: Any) -> Array:
        X = X.tocsr() if sparse.issparse(X) else X
        weights, components = self._begin(X, W, H)
        units, batches = self._memory.units, list(gen_batches(X.shape[0], self.batch_size))
        Hs = [units.inward(Block.H, weights[batch].T) for batch in batches]
        zeros = [zeros_of(weights[batch].T) for batch in batches]
        Wt, patience = units.inward(Block.W, components), _Patience(X.shape[0], self.max_no_improvement)

        def packed(number: int) -> Elastic:
            return self._objective(X[batches[number]], units)

        objective = cache(packed) if _values(X, units.beta) <= _PACKED_AT_ONCE else packed
        is_settled = False
        with solving() as after_step:
            for step in range(self.max_iter * len(batches)):
                after_step()
                on = objective(number := step % len(batches))
                if self.fresh_restarts:
                    H = self._fresh(on, X[batches[number]], Wt, self.fresh_restarts_max_iter)
                    numerator, denominator = on.terms(Block.W, H, Wt)
                else:
                    H, numerator, denominator = on.h_step_and_terms(Wt, Hs[number])
                Hs[number] = keeping(zeros[number], H)
                if on.is_empty:
                    continue
                is_watched = self.verbose or self.max_no_improvement
                cost = (on.fit(Wt, H) + on.size(Wt, H)) / H.shape[1] if is_watched else 0.0
                before, Wt = Wt, self._memory.learn(Wt, numerator, denominator)
                on.forget()
                if self.verbose:
                    print(
                        f"Step {step + 1} of at most {self.max_iter * len(batches)}: cost a sample {cost:.6g}"
                    )
                # The first step's cost is mostly that of the start.
                is_still = step and self.tol and relative_change(Wt, before) <= self.tol
                if is_settled := bool(is_still or (step and patience.is_over(cost, H.shape[1]))):
                    break
            check_finite(Wt)
            self._keep(units.outward(Block.W, Wt), units.beta)
            if self.fresh_restarts or step + 1 < len(batches):  # some samples have only the start's weights
                weights = self._weights(X)
                Hs = [units.inward(Block.H, weights[batch].T) for batch in batches]
            else:
                weights = np.ascontiguousarray(units.outward(Block.H, np.hstack(Hs)).T)
            self.reconstruction_err_ = error_of(sum(objective(k).fit(Wt, H) for k, H in enumerate(Hs)))
        self.n_steps_, self.n_iter_ = step + 1, step // len(batches) + 1
        if self.tol and not is_settled:
            warn_of_limit(self.max_iter)
        return weights

    def _fresh(self, on: Elastic, X: Matrix, Wt: Array, most: int) -> Array:
        return fresh_weights(on, Wt, (mean_of(X) / len(Wt)) ** 0.5, most, self.tol)

    def _weights(self, X: Matrix) -> Array:
        units, found = Units.of(mean_of(X), self.components_.astype(X.dtype, copy=False), self.beta_), []
        Wt = units.inward(Block.W, self.components_, 0.0)
        with solving():
            for piece in _pieces(X, self.beta_):
                H = self._fresh(
                    self._objective(piece, units), piece, Wt, self.transform_max_iter or self.max_iter
                )
                found.append(units.outward(Block.H, H).T)
        return np.ascontiguousarray(np.vstack(found))


def _values(X: Matrix, beta: float) -> int:
    """How many a solver holds for X."""
    return 4 * X.nnz if sparse.issparse(X) and beta in (1, 2) else X.shape[0] * X.shape[1]


def _pieces(X: Matrix, beta: float) -> Iterator[Matrix]:
    count = max(math.ceil(_values(X, beta) / _PACKED_AT_ONCE), 1)
    return (X[rows] for rows in gen_batches(X.shape[0], math.ceil(X.shape[0] / count)))


class _Patience:
    """Counts the steps since a running mean of the cost, over about one pass, was last at its lowest."""

    def __init__(self, samples: int, most: int | None) -> None:
        self.samples, self.most = samples, most
        self.mean: float | None = None
        self.lowest, self.since = math.inf, 0

    def is_over(self, cost: float, batch_size: int) -> bool:
        share = batch_size / (self.samples + 1)
        self.mean = cost if self.mean is None else (1 - share) * self.mean + share * cost
        self.lowest, self.since = (self.mean, 0) if self.mean < self.lowest else (self.lowest, self.since + 1)
        return self.most is not None and self.since >= self.most
