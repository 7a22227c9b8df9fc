"""Multiplicative updates for samples that come in batches.

Lefèvre, Bach and Févotte, Online algorithms for nonnegative matrix factorization with the Itakura-Saito
divergence (2011). Each batch bounds its share of the objective as MU does, and W minimises the sum of the bounds
so far, with the older ones fading.
"""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.solvers.elastic import Elastic, Units, keeping, zeros_of
from nmfscope.solvers.problems.problem import Block, inner, mu_exponent


class Memory:
    """All that is kept of the batches so far: two sums of the size of W."""

    def __init__(self, units: Units, start: Array, retained: float) -> None:
        """`start` is Wt in the caller's units, and each batch keeps the share `retained` of the sums."""
        self.units, self.retained, self.zeros = units, retained, zeros_of(start)
        self.exponent = mu_exponent(units.beta)
        # The start counts as a batch with a denominator of 1 in the caller's units.
        weight = 1 / units.gradient(Block.W)
        self.numerator = start.astype(np.float64) * (weight / units.w ** (1 / self.exponent))
        self.denominator = np.full(start.shape, weight)

    def learn(self, Wt: Array, numerator: Array, denominator: Array) -> Array:
        """The next Wt, from a batch's terms at this one."""
        self.numerator *= self.retained
        self.numerator += numerator * (Wt if self.exponent == 1 else Wt ** np.float64(1 / self.exponent))
        self.denominator *= self.retained
        self.denominator += np.maximum(denominator, 1e-30)
        ratio = self.numerator / self.denominator
        if self.exponent != 1:
            ratio **= self.exponent
        return keeping(self.zeros, np.maximum(ratio, FLOOR, out=ratio).astype(Wt.dtype, copy=False))


def relative_change(now: Array, before: Array) -> float:
    move = now - before
    return (inner(move, move) / inner(now, now)) ** 0.5


def fresh_weights(on: Elastic, Wt: Array, level: float, most: int, tol: float) -> Array:
    """H for a fixed W, from `level` in the caller's units everywhere."""
    H = on.units.inward(Block.H, np.full((len(Wt), on.problem.shape[1]), level))
    for _ in range(most):
        before, H = H, on.multiplied(Block.H, Wt, H)
        if tol and relative_change(H, before) <= tol:
            break
    return H
