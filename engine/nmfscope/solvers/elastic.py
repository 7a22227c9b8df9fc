"""Steps on scikit-learn's objective: the divergence, plus l1 ‖F‖₁ + (l2 / 2) ‖F‖² for each factor as it stands.

Unlike the catalogue's penalties these depend on how a component's size is split between W and H,
so nothing here rescales one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.kernels.compiling import FLOOR
from nmfscope.kernels.quadratic import DEAD
from nmfscope.solvers.methods.least_squares import hals_sweeps
from nmfscope.solvers.problems.cleaning import as_matrix
from nmfscope.solvers.problems.preparing import Survey, has_missing, prepare
from nmfscope.solvers.problems.problem import Block, Origin, Problem, inner, mu_exponent, mu_scaled

_ZERO = 2 * FLOOR  # entries up to this stand for zero


def mean_of(X: Matrix) -> float:
    """Of the entries present; 0 if there are none."""
    values = X.data if sparse.issparse(X) else X
    if not np.isnan(total := values.sum(dtype=np.float64)):
        return float(total / (X.shape[0] * X.shape[1]))
    present = X.shape[0] * X.shape[1] - np.count_nonzero(np.isnan(values))
    return float(np.nansum(values, dtype=np.float64) / max(present, 1))


@dataclass(frozen=True)
class Units:
    """The caller's numbers over the solver's, whose X and W are near 1 so that one floor suits any data."""

    x: float
    w: float
    beta: float
    dtype: np.dtype

    @classmethod
    def of(cls, mean: float, Wt: Array, beta: float) -> "Units":
        return cls(mean or 1.0, float(Wt.mean(dtype=np.float64)) or 1.0, beta, Wt.dtype)

    @property
    def objective(self) -> float:
        return float(np.float64(self.x) ** self.beta)

    def factor(self, block: Block) -> float:
        return self.w if block is Block.W else self.x / self.w

    def gradient(self, block: Block) -> float:
        return self.objective / self.factor(block)

    def inward(self, block: Block, factor: Array, floor: float = FLOOR) -> Array:
        return np.maximum(factor / np.float64(self.factor(block)), floor).astype(self.dtype, order="C")

    def outward(self, block: Block, factor: Array) -> Array:
        return (np.where(factor > _ZERO, factor, 0) * np.float64(self.factor(block))).astype(self.dtype)


def zeros_of(start: Array) -> Array | None:
    """A multiplicative update must leave these alone, and from the floor it would not."""
    return None if start.all() else start == 0


def keeping(zeros: Array | None, factor: Array) -> Array:
    return factor if zeros is None else np.where(zeros, factor.dtype.type(FLOOR), factor)


class Elastic:
    """The objective on some samples. Factors go in and out in the solver's units."""

    def __init__(self, X: Matrix, units: Units, penalties: Mapping[Block, tuple[float, float]]) -> None:
        """X is features x samples, and `penalties` has each factor's l1 and l2 in the caller's units."""
        X, self.units, self.beta = as_matrix(X), units, units.beta
        everything = Survey(np.ones(X.shape[0], bool), np.ones(X.shape[1], bool), units.x)
        keep_sparse = sparse.issparse(X) and self.beta in (1, 2) and not has_missing(X)
        self.problem: Problem = prepare(X, everything, units.dtype.name, self.beta, keep_sparse)[0]
        self.l1 = {block: l1 / units.gradient(block) for block, (l1, _) in penalties.items()}
        self.l2 = {
            block: l2 * units.factor(block) / units.gradient(block) for block, (_, l2) in penalties.items()
        }
        self._is_quadratic = self.beta == 2 and not self.problem.has_missing
        self._latest: tuple[Array, Block, Array, Array] | None = None

    @property
    def is_empty(self) -> bool:
        """Such samples get no weights, and so say nothing of the components."""
        return self.problem.squared_norm < _ZERO**2

    def is_penalised(self, *blocks: Block) -> bool:
        return any(self.l1[block] or self.l2[block] for block in blocks or Block)

    def _normal_equations(self, block: Block, other: Array, factor: Array) -> tuple[Array, Array]:
        if self.problem.has_missing:
            return self.problem.filled_normal_equations(block, other, factor)
        if not (self._latest and self._latest[0] is other):
            self._latest = other, block, *self.problem.normal_equations(block, other)
        return self._latest[2:]

    def forget(self) -> None:
        """Frees the products kept from the last step."""
        self._latest = None

    def fit(self, Wt: Array, H: Array) -> float:
        """The divergence, in the caller's units."""
        if self._latest and self._latest[0] is (H if self._latest[1] is Block.W else Wt):
            return self.problem.frobenius_fit(Wt, H, *self._latest[1:]) * self.units.objective
        return self.problem.divergence(Wt, H, self.beta) * self.units.objective

    def size(self, Wt: Array, H: Array) -> float:
        """Σ l1 ‖F‖₁ + l2 ‖F‖², in the caller's units."""
        return self.units.objective * sum(
            self.l1[block] * float(factor.sum(dtype=np.float64)) + self.l2[block] * inner(factor, factor)
            for block, factor in ((Block.W, Wt), (Block.H, H))
            if self.is_penalised(block)
        )

    def terms(self, block: Block, other: Array, factor: Array) -> tuple[Array, Array]:
        """MU's numerator, and its denominator with the penalty's gradient."""
        if self._is_quadratic:
            A, numerator = self._normal_equations(block, other, factor)
            denominator = A.astype(factor.dtype) @ factor
        else:
            numerator, denominator = self.problem.gradient_terms(block, other, factor, self.beta)
        if self.is_penalised(block):
            denominator = denominator + (self.l1[block] + self.l2[block] * factor)
        return numerator, denominator

    def multiplied(self, block: Block, other: Array, factor: Array) -> Array:
        if block is Block.H and not (self._is_quadratic or self.is_penalised(block)):
            return self.problem.mu_step(other, Origin.at(factor), self.beta)
        return mu_scaled(factor, *self.terms(block, other, factor), mu_exponent(self.beta))

    def h_step_and_terms(self, Wt: Array, H: Array) -> tuple[Array, Array, Array]:
        """H after a multiplicative step, and W's terms there: in one pass where that can be."""
        if not (self._is_quadratic or self.is_penalised()):
            return self.problem.mu_step_and_terms(Wt, Origin.at(H), Wt, self.beta)
        H = self.multiplied(Block.H, Wt, H)
        return H, *self.terms(Block.W, H, Wt)

    def swept(
        self, block: Block, other: Array, factor: Array, order: Array | None, measured: bool
    ) -> tuple[Array, float]:
        """After a sweep of coordinate descent, and the sum of the projected slopes that it met, if `measured`."""
        A, B = self._normal_equations(block, other, factor)
        if self.is_penalised(block):
            A, B = A + self.l2[block] * np.eye(len(A)), B - self.l1[block]
        if order is not None:
            A, B, factor = A[np.ix_(order, order)], B[order], factor[order]
        new = hals_sweeps(A, B, factor, 1, 0.0)[0]
        idle = np.diag(A) <= DEAD
        new[idle] = factor[idle]
        violation = 0.0
        if measured:
            slopes = np.triu(A).astype(new.dtype) @ factor
            slopes += np.tril(A, -1).astype(new.dtype) @ new
            slopes -= B
            slopes *= (factor > _ZERO) | (slopes < 0)
            violation = float(np.abs(slopes, out=slopes).sum()) * self.units.gradient(block)
        return new if order is None else new[np.argsort(order)], violation


# Each yields Wt, H, and how much that iteration still found to do, beside the start: None where it was not measured.
Steps = Iterator[tuple[Array, Array, float | None]]


def coordinate_descent(
    on: Elastic, Wt: Array, H: Array, fixed_w: bool, measured: bool, shuffler: Any = None
) -> Steps:
    def order() -> Array | None:
        return shuffler and shuffler.permutation(len(H))

    first = None
    while True:
        H, violation = on.swept(Block.H, Wt, H, order(), measured)
        if not fixed_w:
            Wt, more = on.swept(Block.W, H, Wt, order(), measured)
            violation += more
        first = violation if first is None else first
        yield Wt, H, (violation / first if first else 0.0) if measured else None


def multiplicative(
    on: Elastic, Wt: Array, H: Array, fixed_w: bool, measured: bool, zeros: Mapping[Block, Array | None]
) -> Steps:
    """Every tenth iteration measures how far the error has fallen since the last such one."""
    first = before = error_of(on.fit(Wt, H)) if measured else 0.0
    while True:
        for count in range(1, 11):
            if fixed_w:
                H = on.multiplied(Block.H, Wt, H)
            else:
                H, numerator, denominator = on.h_step_and_terms(Wt, H)
                Wt = keeping(zeros[Block.W], mu_scaled(Wt, numerator, denominator, mu_exponent(on.beta)))
            H, fall = keeping(zeros[Block.H], H), None
            if measured and count == 10:
                now = error_of(on.fit(Wt, H))
                fall, before = (before - now) / first if first else 0.0, now
            yield Wt, H, fall


def error_of(fit: float) -> float:
    """For least squares, ‖X - WH‖."""
    return float(np.sqrt(2 * max(fit, 0)))
