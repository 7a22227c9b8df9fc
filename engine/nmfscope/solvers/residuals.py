"""Each sample's squared residual and squared length, for an X that takes a pass to measure."""

from functools import partial
from weakref import finalize

import numpy as np

from nmfscope.arrays import Array, floats
from nmfscope.blocks import Blocks
from nmfscope.solvers.blas import single_threaded_blas

_known: dict[int, Array] = {}  # by the identity of an H, for as long as it lives: a page asks at every click


def remember_errors(H: Array, errors: Array) -> None:
    _known[id(H)] = errors
    finalize(H, _known.pop, id(H), None)


def known_errors(H: Array) -> Array | None:
    return _known.get(id(H))


def measure_errors(X: Blocks, W: Array, H: Array) -> Array:
    """The residuals in the first row, and the lengths in the second."""
    errors = np.empty((2, X.shape[1]))
    with single_threaded_blas():
        for span, found in zip(X.spans, X.map(partial(_both, W), H), strict=True):
            errors[:, span] = found
    remember_errors(H, errors)
    return errors


def _both(W: Array, block: Array, H: Array) -> tuple[Array, Array]:
    return squared_residuals(W, H, block), column_squares(block)


def squared_residuals(W: Array, H: Array, block: Array) -> Array:
    """For each column, over the entries present, in about the block's own precision."""
    block = floats(block)
    W, H = W.astype(block.dtype), H.astype(block.dtype)
    fit = (H.T @ W.T).T if block.strides[0] < block.strides[1] else W @ H  # laid out as the block is
    return column_squares(np.subtract(fit, block, out=fit))


def column_squares(block: Array) -> Array:
    """Over the entries present."""
    block = floats(block)
    with np.errstate(over="ignore", under="ignore"):
        squares = np.einsum("ij,ij->j", block, block).astype(np.float64)
    if (again := np.flatnonzero(~((squares > 1e-25) & (squares < 1e35)))).size:  # gaps, or beyond float32
        squares[again] = np.nansum(np.square(block[:, again], dtype=np.float64), axis=0)
    return squares
