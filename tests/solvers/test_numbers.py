"""Awkward matrices."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope import InputError
from reference import low_rank, model, relative_error

X = low_rank()


@pytest.mark.parametrize("beta", [1, 2])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("scaled", [X * 1e-9, X * 1e9, X.astype(np.float32) * np.float32(1e20), X * 1e-120])
def test_the_scale_changes_nothing(scaled, dtype, beta):
    options = {"algorithm": "mue", "beta": beta, "dtype": dtype, "max_iter": 50}
    expected = relative_error(X, nmfscope.factorize(X, 4, **options))
    assert relative_error(scaled, nmfscope.factorize(scaled, 4, **options)) == pytest.approx(
        expected, rel=1e-3
    )


def test_a_few_negatives_are_clipped_and_counted():
    dented = X.copy()
    dented[0, :3] = -0.01
    result = nmfscope.factorize(dented, 4)
    assert any(note.startswith("3 entries are negative") for note in result.notes)
    np.testing.assert_array_equal(result.W, nmfscope.factorize(dented.clip(0), 4).W)
    assert dented[0, 0] == -0.01


@pytest.mark.parametrize("negative", [20 * np.log10(X / X.max()), (X - X.mean(axis=0)) / X.std(axis=0)])
def test_mostly_negative_data_is_refused_with_the_offer_of_a_shift(negative):
    with pytest.raises(InputError, match="shift") as refusal:
        nmfscope.factorize(negative, 4)
    assert refusal.value.choice.option == "shift"
    np.testing.assert_allclose(
        nmfscope.load(negative, kind="matrix", shift=True).X, negative - negative.min()
    )


@pytest.mark.parametrize("storage", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize(
    ("name", "beta"), [("mue", 0), ("mue", 1), ("e-a-hals", 2), ("minvol-mu", 1), ("spa", 2)]
)
def test_empty_rows_and_columns_come_back_as_zeros(name, beta, storage):
    padded = np.insert(np.insert(X, [0, 7], 0, axis=0), 80, 0, axis=1)
    result, plain = (
        nmfscope.factorize(storage(each), 4, algorithm=name, beta=beta, max_iter=10) for each in (padded, X)
    )
    assert not result.W[[0, 8]].any() and not result.H[:, 80].any()
    np.testing.assert_allclose(np.delete(result.W, [0, 8], axis=0), plain.W, rtol=1e-8)
    assert sum("set aside" in note for note in result.notes) == 2


@pytest.mark.parametrize("name", ["e-a-hals", "anls", "spa", "snpa", "vol-logdet", "vol-det", "a-bpalm1"])
def test_a_rank_above_what_is_left_of_x_still_runs(name):
    corner = np.zeros((6, 8))
    corner[:2, :2] = [[1, 2], [3, 1]]
    assert relative_error(corner, nmfscope.factorize(corner, 4, algorithm=name)) < 0.05


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("beta", "value"), [(0, 0.0), (-1, 0.0), (0, 1e-310), (1, 1e-310)])
def test_zeros_and_subnormals_get_a_floor_and_a_note(beta, value, dtype):
    holed = np.where(X < 0.4, max(value, 1e-40) if value and dtype == "float32" else value, X)
    result = nmfscope.factorize(holed, 4, algorithm="mu", beta=beta, dtype="float64" if beta < 0 else dtype)
    assert np.isfinite(result.objective).all() and result.objective[-1] < result.objective[0]
    assert any("of the mean" in note for note in result.notes)


@pytest.mark.parametrize(
    ("X", "rank", "options", "message"),
    [
        (np.zeros((5, 5)), 2, {}, "zero or missing"),
        (sparse.csr_array((5, 5)), 2, {}, "zero or missing"),
        (np.full((5, 5), np.nan), 2, {}, "zero or missing"),
        (X[:, :1], 1, {}, "only one sample"),
        (X, 31, {}, "at most 30"),
        (X, 0, {}, "at least 1"),
        (X, 2.5, {}, "whole number"),
        (X[0], 2, {}, "Reshape"),
        ("scene.hdr", 2, {}, "nmfscope.load"),
        (X + 1j, 2, {}, "magnitude"),
        (X, 2, {"algorithm": "halz"}, "no algorithm 'halz'"),
        (X, 2, {"algorithm": "hals", "beta": 1}, "For that loss use: mu, mue, ccd"),
        (X, 2, {"algorithm": "mu", "hp": 2}, "no parameter 'hp'"),
        (X, 2, {"algorithm": "e-a-hals", "hp": 4}, "one of 1, 2, 3"),
        (X * (X > 0.5), 2, {"algorithm": "fastmu-approx"}, "has zeros"),
        (X, 2, {"beta": np.nan}, "beta is nan"),
        (X, 2, {"max_iter": -1}, "max_iter"),
        (X, 2, {"dtype": "int8"}, "float32"),
        (X, 2, {"init": "svd"}, "nndsvda"),
        (X, 2, {"init": (np.ones((30, 3)), np.ones((2, 90)))}, r"need \(30, 2\)"),
        (X, 2, {"init": (-np.ones((30, 2)), np.ones((2, 90)))}, "nonnegative"),
    ],
)
def test_refusals_name_the_cause(X, rank, options, message):
    with pytest.raises(InputError, match=message):
        nmfscope.factorize(X, rank, **options)


def test_zeros_in_a_given_start_can_move():
    generator = np.random.default_rng(0)
    W, H = generator.random((30, 4)), generator.random((4, 90))
    W[0] = H[:, 0] = 0
    assert np.abs(model(nmfscope.factorize(X, 4, algorithm="mu", beta=1, init=(W, H))) / X - 1)[0].max() < 0.5


def with_stored_zeros_and_duplicates(counts):
    rows, columns = np.indices(counts.shape).reshape(2, -1)
    halves = np.concatenate([counts.ravel() // 2, counts.ravel() - counts.ravel() // 2])
    return sparse.coo_array((halves, (np.tile(rows, 2), np.tile(columns, 2))), counts.shape)


def with_stored_zeros(counts):
    stored = sparse.csc_array(counts + 1.0)
    stored.data -= 1
    return stored


@pytest.mark.parametrize("beta", [1, 2])
@pytest.mark.parametrize(
    "storage",
    [
        sparse.csr_matrix,
        sparse.csc_array,
        sparse.lil_array,
        with_stored_zeros,
        with_stored_zeros_and_duplicates,
        np.asfortranarray,
        np.uint8,
        np.float32,
        np.ndarray.tolist,
        lambda counts: counts.astype(">f8"),
    ],
)
def test_storage_changes_nothing_and_is_left_alone(storage, beta):
    counts = np.random.default_rng(0).poisson(X)
    stored, untouched = storage(counts), storage(counts)
    expected, result = (
        nmfscope.factorize(each, 4, beta=beta, max_iter=10) for each in (counts.astype(float), stored)
    )
    np.testing.assert_allclose(result.W, expected.W, rtol=1e-7, atol=1e-9)
    if sparse.issparse(stored):
        assert stored.nnz == untouched.nnz and (stored != untouched).nnz == 0
    else:
        np.testing.assert_array_equal(stored, untouched)


@pytest.mark.parametrize(("name", "beta"), [("mue", 1), ("mue", 2), ("e-a-hals", 2), ("ccd", 1)])
def test_sparse_data_stays_sparse(name, beta):
    huge = sparse.random_array((40_000, 40_000), density=5e-5, rng=0)
    nmfscope.factorize(huge, 3, algorithm=name, beta=beta, init="nndsvda", max_iter=1)
    tracemalloc.start()
    result = nmfscope.factorize(huge, 3, algorithm=name, beta=beta, init="nndsvda", max_iter=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.02 * 4 * 40_000**2 and np.isfinite(result.objective).all()
    with pytest.raises(InputError, match="keep sparse data sparse"):
        nmfscope.factorize(huge, 3, algorithm="mu", beta=1.5)
