"""X as the solvers see it: scaled, packed, and reached only through these operations.

Both factors are rank x length, so W appears as `Wt`. One rule then serves both blocks: it improves
`factor` while `other` is held. Factors are never written to once made, which makes frames free.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nmfscope.arrays import Array, Matrix, aligned, conformed
from nmfscope.kernels import dense, quadratic
from nmfscope.kernels.compiling import FLOOR, TILE
from nmfscope.kernels.momentum import Move, move_ahead
from nmfscope.kernels.pool import count_chunks, count_tiles, share_out
from nmfscope.kernels.products import add_chunks
from nmfscope.kernels.vectors import padded
from nmfscope.solvers.block import Block
from nmfscope.solvers.paths.choice import or_numpy
from nmfscope.solvers.problems.spread import columnwise, summed
from nmfscope.solvers.twins import entries


class Origin(NamedTuple):
    """A point further along the last move, left unformed so that a kernel can form it in cache."""

    now: Array
    before: Array
    weight: float  # of the entries that rose
    fall_weight: float = 0.0

    @classmethod
    def at(cls, factor: Array) -> "Origin":
        return cls(factor, factor, 0.0)

    def point(self) -> Array:
        return _moved(*self) if self.weight else self.now

    def as_move(self, arrange: Callable[[Array], Array]) -> Move:
        return arrange(self.now), arrange(self.before), self.weight, self.fall_weight


@columnwise
@or_numpy(entries.moved)
def _moved(now: Array, before: Array, weight: float, fall_weight: float) -> Array:
    out = np.empty_like(now)
    move_ahead((_flat(now, out), _flat(before, out), weight, fall_weight), _flat(out, out))
    return out


def _flat(array: Array, like: Array, dtype: np.dtype | None = None) -> Array:
    """The entries in the order in which `like` stores its own, and by default in its type."""
    if not like.flags.c_contiguous:
        array, like = array.T, like.T
    return conformed(array, like.shape, dtype or like.dtype).reshape(-1)


@columnwise
@or_numpy(entries.extrapolate)
def extrapolate(now: Array, before: Array, weight: float, floor: float = -np.inf) -> Array:
    out = np.empty_like(now)
    quadratic.extrapolate(_flat(now, out), _flat(before, out), weight, floor, _flat(out, out))
    return out


@summed
@or_numpy(entries.inner)
def inner(a: Array, b: Array) -> float:
    return quadratic.inner_product(_flat(a, a), _flat(b, a, b.dtype))


def right_products(tiles: Array, factor: Array) -> tuple[Array, Array]:
    """F Xᵀ and F Fᵀ, in float64. The factor has the type of the tiles, and their length."""
    rank, length = factor.shape
    chunks, width = count_chunks(length), padded(rank, factor.itemsize)
    shares = aligned((chunks, tiles.shape[1], width), factor.dtype)
    grams = aligned((chunks, rank, width), factor.dtype)
    work = factor.size * (tiles.shape[1] + rank + 16)
    share_out(dense.right_product_pass, chunks, work, tiles, np.ascontiguousarray(factor), shares, grams)
    return add_chunks(shares, rank), add_chunks(grams, rank)


@summed
def gram(factor: Array) -> Array:
    """F Fᵀ, in float64."""
    if factor.shape[1] <= 1024:
        precise = factor.astype(np.float64)
        return precise @ precise.T
    return _long_gram(factor)


@or_numpy(entries.gram)
def _long_gram(factor: Array) -> Array:
    return right_products(np.empty((count_tiles(factor.shape[1]), 0, TILE), factor.dtype), factor)[1]


def mu_exponent(beta: float) -> float:
    return 1 / (2 - beta) if beta < 1 else 1 / max(beta - 1, 1)


@columnwise
def mu_scaled(factor: Array, numerator: Array, denominator: Array, exponent: float) -> Array:
    change = numerator / np.maximum(denominator, 1e-30)
    if exponent != 1:
        change **= exponent
    change *= factor
    return np.maximum(change, FLOOR, out=change).astype(factor.dtype, copy=False)


class Problem(ABC):
    """Four operations are needed, each a sum over samples. The others are shortcuts that a subclass may speed up."""

    shape: tuple[int, int]
    dtype: np.dtype
    squared_norm: float
    sample_numbers: Array  # each column's place in the caller's X
    has_missing = False
    floored = 0, 0  # of a chunked problem and its blocks: how many entries were zero, and how many nearly

    def length(self, block: Block) -> int:
        return self.shape[block is Block.H]

    def checked(self, block: Block, factor: Array, rank: int) -> Array:
        """A factor of this block, as the kernels need it."""
        return conformed(factor, (rank, self.length(block)), self.dtype)

    @abstractmethod
    def column(self, index: int) -> Array: ...

    @abstractmethod
    def divergence(self, Wt: Array, H: Array, beta: float) -> float: ...

    @abstractmethod
    def product(self, block: Block, other: Array) -> Array:
        """WᵀX for H's block, HXᵀ for W's."""

    @abstractmethod
    def _gradient_terms(self, block: Block, other: Array, factor: Array, beta: float) -> tuple[Array, Array]:
        """For H's block, Wᵀ(X ∘ (WH)^(β-2)) and Wᵀ(WH)^(β-1), over the entries present."""

    def uniform(self, generator: np.random.Generator, rank: int) -> Array:
        """A random H."""
        return generator.random((rank, self.shape[1]))

    def placed(self, H: Array) -> Array:
        """A start, where this problem keeps its H."""
        return H

    def with_h_here(self) -> "Problem":
        """The same, giving plain arrays even if it keeps its H elsewhere."""
        return self

    def matrix(self) -> Matrix:
        """A copy of X as NumPy or SciPy would hold it."""
        return np.column_stack([self.column(index) for index in range(self.shape[1])])

    def lines(self, block: Block, indices: Array) -> Array:
        """Some columns of X for H's block, or of its transpose for W's."""
        return self._oriented(block)[:, indices]

    def squares(self, block: Block) -> Array:
        """The squared length of every such line."""
        return np.square(self._oriented(block), dtype=np.float64).sum(axis=0)

    def _oriented(self, block: Block) -> Array:
        return self.matrix() if block is Block.H else self.matrix().T

    def reciprocal_product(self) -> Callable[[Block, Array], Array]:
        """`product` for 1 / X."""
        reciprocal = 1 / self.matrix()
        return lambda block, other: other @ (reciprocal if block is Block.H else reciprocal.T)

    def normal_equations(self, block: Block, other: Array) -> tuple[Array, Array]:
        return gram(other), self.product(block, other)

    def filled_normal_equations(self, block: Block, other: Array, factor: Array) -> tuple[Array, Array]:
        """With WH in X's gaps. Whatever lowers that error lowers the error on the entries present."""
        if not self.has_missing:
            return self.normal_equations(block, other)
        A, (present, modelled) = gram(other), self.gradient_terms(block, other, factor, 2.0)
        return A, present + (A @ factor - modelled)

    def gradient_terms(self, block: Block, other: Array, factor: Array, beta: float) -> tuple[Array, Array]:
        """MU's numerator and denominator. The gradient of the divergence is the second minus the first."""
        if beta == 2 and not self.has_missing:
            A, B = self.normal_equations(block, other)
            return B, A.astype(self.dtype) @ factor
        return self._gradient_terms(block, other, factor, beta)

    def curvature_terms(
        self, block: Block, other: Array, weights: Array, factor: Array
    ) -> tuple[Array, Array]:
        """For H's block, Wᵀ(X / WH) and weights (X / (WH)²)."""
        # Components that are zero in `factor` add nothing to WH, but have their terms formed like the others.
        widened = np.vstack([other, weights]), np.vstack([factor, np.zeros_like(factor)])
        curvature = self.gradient_terms(block, *widened, 0.0)[0][len(other) :]
        return self.gradient_terms(block, other, factor, 1.0)[0], curvature

    def mu_step(self, Wt: Array, origin: Origin, beta: float, repeats: int = 1) -> Array:
        """H after multiplicative steps from `origin`."""
        H = origin.point()
        for _ in range(repeats):
            H = mu_scaled(H, *self.gradient_terms(Block.H, Wt, H, beta), mu_exponent(beta))
        return H

    def mu_step_and_terms(
        self, Wt: Array, origin: Origin, Wt_next: Array, beta: float, repeats: int = 1
    ) -> tuple[Array, Array, Array]:
        """The same H, and W's gradient terms at (Wt_next, H)."""
        H = self.mu_step(Wt, origin, beta, repeats)
        return H, *self.gradient_terms(Block.W, H, Wt_next, beta)

    def mu_iteration(self, h: Origin, w: Origin, beta: float, repeats: int = 1) -> tuple[Array, Array]:
        """Wt and H after multiplicative steps on H, for `w.now`, and then on W."""
        Wt = w.point()
        H, *terms = self.mu_step_and_terms(w.now, h, Wt, beta, repeats)
        return mu_scaled(Wt, terms[0], terms[1], mu_exponent(beta)), H

    def coordinate_descent(self, block: Block, other: Array, factor: Array) -> Array:
        """The factor after a KL Newton sweep."""
        factor, sums, squares = factor.copy(), other.sum(axis=1), np.square(other)
        for k in range(len(factor)):
            moving = np.ones(factor.shape[1], bool)
            for _ in range(2):
                pull, curvature = (each[k] for each in self.curvature_terms(block, other, squares, factor))
                old = factor[k].copy()
                factor[k, moving] = np.maximum(old + (pull - sums[k]) / np.maximum(curvature, 1e-30), FLOOR)[
                    moving
                ]
                moving &= np.abs(factor[k] - old) >= old / 2
        return factor

    def frobenius_fit(self, Wt: Array, H: Array, block: Block, A: Array, B: Array) -> float:
        """½‖X - WH‖² from one block's normal equations, or directly once those have lost its digits."""
        factor = H if block is Block.H else Wt
        fit = (self.squared_norm - 2 * inner(B, factor) + inner(A, gram(factor))) / 2
        if fit < 100 * np.finfo(self.dtype).eps * self.squared_norm:
            return self.divergence(Wt, H, 2.0)
        return fit
