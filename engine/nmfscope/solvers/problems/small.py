"""A dense X so small that Python's own work would be most of an iteration. It has shortcuts with few calls."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels import small
from nmfscope.solvers.paths.choice import or_numpy
from nmfscope.solvers.problems.dense import DenseProblem
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.twins import quadratic

SMALL_UP_TO = 1 << 16  # entries


class SmallProblem(DenseProblem):
    """In float64, and without missing entries. The factors of its HALS steps must have been `checked`."""

    def __init__(self, problem: DenseProblem) -> None:
        super().__init__(problem.tiles, problem.sample_numbers, problem.squared_norm, False)
        self._X = self.matrix()

    def rescale(self, factor: float) -> None:
        super().rescale(factor)
        self._X = self.matrix()

    def divergence(self, Wt: Array, H: Array, beta: float) -> float:
        if beta != 2:
            return super().divergence(Wt, H, beta)
        residual = self.checked(Block.W, Wt, len(H)).T.dot(self.checked(Block.H, H, len(H)))
        residual -= self._X
        return float(np.vdot(residual, residual)) / 2

    def _numpy_block(
        self, block: Block, other: Array, start: Array, most: int, tolerance: float
    ) -> tuple[Array, int]:
        B = other.dot(self._X if block is Block.H else self._X.T)
        return quadratic.hals_sweeps(other.dot(other.T), B, start, most, tolerance)

    def _numpy_iteration(self, Wt: Array, H: Array, limits: Array) -> tuple[Array, Array, tuple[int, int]]:
        H, h_steps = self._numpy_block(Block.H, Wt, H, int(limits[0, 0]), limits[0, 1])
        Wt, w_steps = self._numpy_block(Block.W, H, Wt, int(limits[1, 0]), limits[1, 1])
        return Wt, H, (h_steps, w_steps)

    @or_numpy(_numpy_block)
    def hals_block(
        self, block: Block, other: Array, start: Array, most: int, tolerance: float
    ) -> tuple[Array, int]:
        """The factor after HALS sweeps, and their number."""
        out = np.empty(start.shape)
        return out, small.hals_block(self.tiles, block is Block.H, other, start, most, tolerance, out)

    @or_numpy(_numpy_iteration)
    def hals_iteration(self, Wt: Array, H: Array, limits: Array) -> tuple[Array, Array, tuple[int, int]]:
        """Wt, H, and the sweeps on H and on W. `limits` has a row for each: the most sweeps, and the tolerance."""
        Wt_new, H_new = np.empty(Wt.shape), np.empty(H.shape)
        return Wt_new, H_new, small.hals_iteration(self.tiles, Wt, H, limits, Wt_new, H_new)
