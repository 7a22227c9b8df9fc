"""The building blocks whose code depends on the shape, at every shape that takes another path."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nmfscope.kernels import dense
from nmfscope.kernels.compiling import TILE
from nmfscope.kernels.pool import claim, count_chunks
from nmfscope.solvers.problems.preparing import prepare, survey
from nmfscope.solvers.problems.problem import Block

ROW_COUNTS = [*range(1, 16), dense.ROWS - 1, dense.ROWS, 2 * dense.ROWS + 1]
RANKS = [*range(1, 19), 24, 25, 33, 41, 49, 65]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("beta", [1.0, 1.5, 0.5])
def test_products_and_terms_are_numpys_at_every_height_and_rank(dtype, beta):
    generator, close = np.random.default_rng(0), {"rtol": 200 * np.finfo(dtype).eps}
    for m in ROW_COUNTS:
        X = generator.uniform(0.5, 1.5, (m, 2 * TILE + 3))
        problem, _ = prepare(X, survey(X, False, None), dtype, beta, keep_sparse=False)
        X /= X.mean()
        for rank in RANKS:
            Wt, H = (generator.uniform(0.1, 1, (rank, length)).astype(dtype) for length in X.shape)
            Y = Wt.T.astype(float) @ H
            terms = X * Y ** (beta - 2), Y ** (beta - 1)
            for block, other, factor, turn in [(Block.H, Wt, H, np.asarray), (Block.W, H, Wt, np.transpose)]:
                np.testing.assert_allclose(problem.product(block, other), other @ turn(X), **close)
                found = np.broadcast_arrays(*problem.gradient_terms(block, other, factor, beta))
                np.testing.assert_allclose(found, [other @ turn(term) for term in terms], **close)


@numba.njit
def _claim_all(cursor, tiles):
    return [claim(cursor, tiles)[1:] for _ in range(cursor[1])]


@given(st.integers(1, 100_000))
def test_chunks_cover_every_tile_once_and_none_is_empty(samples):
    tiles, chunks = -(-samples // TILE), count_chunks(samples)
    ranges = _claim_all(np.array([0, chunks]), tiles)
    assert all(first < last for first, last in ranges)
    assert [tile for first, last in ranges for tile in range(first, last)] == list(range(tiles))
