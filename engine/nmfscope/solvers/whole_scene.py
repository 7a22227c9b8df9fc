"""From spectra that were learnt on a sample to the abundances of every pixel, in one pass over X."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from nmfscope.arrays import Array, floats
from nmfscope.blocks import Blocks, StoredBlocks
from nmfscope.solvers.blas import single_threaded_blas
from nmfscope.solvers.methods.least_squares import solve_exactly
from nmfscope.solvers.residuals import column_squares, remember_errors, squared_residuals
from nmfscope.solvers.robust.materials import weights_despite_faults
from nmfscope.solvers.sampling import Sample, column_numbers

_SKETCH_PIXELS = 50_000
_FAULTY_FROM = 16.0  # times the squared residual that 95% of a block's pixels stay under
_MOST_FAULTY = 256  # in a block. More are no faults, but a material that the fit lacks.

Factors = Callable[[], tuple[Array, Array]]  # W, and the sample's H


class WholeScene:
    def __init__(self, X: Array | Blocks, grid: Array | None, sample: Sample, screens: bool) -> None:
        self.X = X if isinstance(X, Blocks) else StoredBlocks(X, np.asarray, X.dtype)
        self.grid, self.sample, self.screens = grid, sample, screens
        self._latest: tuple[Factors, tuple[Array, Array], float] | None = None
        self._solving = threading.Lock()

    def solved(self, learnt: Factors) -> tuple[Factors, tuple[Array, Array], float]:
        with self._solving, single_threaded_blas(), np.errstate(all="ignore"):
            if not self._latest or self._latest[0] is not learnt:
                self._latest, W, n = None, learnt()[0], self.X.shape[1]
                H, errors = np.empty((W.shape[1], n), np.float32), np.empty((2, n))
                for span, found in zip(self.X.spans, self.X.map(partial(_fit, W, self.screens)), strict=True):
                    H[:, span], errors[0, span], errors[1, span] = found
                remember_errors(H, errors)
                self._latest = learnt, (W, H), float(errors[0].sum() / errors[1].sum()) ** 0.5
            return self._latest

    def sketch(self, learnt: Factors) -> tuple[Array, Array]:
        """Quick enough for every frame: each pixel has the abundances of the nearest on a coarse lattice."""
        if (latest := self._latest) and latest[0] is learnt:
            return latest[1]
        if self.grid is None:
            return self.solved(learnt)[1]
        W, (pixels, nearest) = learnt()[0], self._lattice
        with single_threaded_blas():
            return W, _abundances(W, pixels).astype(np.float32).take(nearest, axis=1)

    @cached_property
    def _lattice(self) -> tuple[Array, Array]:
        from scipy.ndimage import distance_transform_edt

        assert self.grid is not None
        step = max(1, round((self.X.shape[1] / _SKETCH_PIXELS) ** 0.5))
        numbers = column_numbers(self.grid)[::step, ::step]
        numbers[0, 0] = max(numbers[0, 0], 0)  # so that there is one, even if the lattice misses every pixel
        places = column_numbers(numbers >= 0)
        places = places[
            tuple(distance_transform_edt(numbers < 0, return_distances=False, return_indices=True))
        ]
        rows, columns = (np.arange(length) // step for length in self.grid.shape)
        return floats(self.X[:, numbers[numbers >= 0]]), places[np.ix_(rows, columns)][self.grid]


@dataclass(frozen=True)
class Completion:
    """One frame's factors for the whole scene, when somebody asks."""

    scene: WholeScene
    learnt: Factors

    def __call__(self) -> tuple[Array, Array]:
        return self.scene.solved(self.learnt)[1]

    def relative_error(self) -> float:
        return self.scene.solved(self.learnt)[2]

    def sketch(self) -> tuple[Array, Array]:
        return self.scene.sketch(self.learnt)


def _abundances(W: Array, X: Array) -> Array:
    # Through an orthonormal basis, X's float32 costs the digits of W's condition, and not of its square.
    basis, triangle = np.linalg.qr(W / (unit := W.max() or 1.0))
    A, B = triangle.T @ triangle, triangle.T @ (basis.T.astype(X.dtype) @ X) / unit
    gaps = np.flatnonzero(np.isnan(B[0]))
    B[:, gaps] = 0
    H = solve_exactly(A, B, np.ones(B.shape), in_simplex=True)
    if gaps.size:
        H[:, gaps] = _abundances_despite_gaps(W / unit, X[:, gaps] / np.float64(unit))
    return H


def _abundances_despite_gaps(W: Array, X: Array) -> Array:
    """The gaps are filled from the free fit to the entries present, and then from the constrained one."""
    gaps, A, rank = np.isnan(X), W.T @ W, W.shape[1]
    B = W.T @ np.where(gaps, 0, X)
    lost = (gaps.T @ (W[:, :, None] * W[:, None, :]).reshape(len(W), -1)).reshape(-1, rank, rank)
    H = np.linalg.solve(A - lost + 1e-10 * np.trace(A) * np.eye(rank), B.T[..., None])[..., 0].T
    for _ in range(10):
        H = solve_exactly(A, B + np.einsum("jkl,lj->kj", lost, H), H, in_simplex=True)
    return H


def _fit(W: Array, screens: bool, block: Array) -> tuple[Array, Array, Array]:
    """A block's abundances, and its pixels' squared residuals and lengths."""
    block = floats(block)
    H = _abundances(W, block)
    errors = squared_residuals(W, H, block)
    faulty = np.flatnonzero(errors > _FAULTY_FROM * np.quantile(errors, 0.95) + 1e-10 * np.square(W).sum())
    if screens and 0 < len(faulty) <= _MOST_FAULTY:
        H[:, faulty] = weights_despite_faults(W, block[:, faulty].astype(np.float64))
        errors[faulty] = squared_residuals(W, H[:, faulty], block[:, faulty])
    return H, errors, column_squares(block)
