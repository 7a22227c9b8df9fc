"""An X in a file is read in blocks, and gives the numbers that it gives in memory."""

import tracemalloc

import dask.array
import h5py
import numpy as np
import pytest
import zarr

import nmfscope
from nmfscope import InputError, blocks
from nmfscope.blocks import Blocks
from nmfscope.solvers.problems import cleaning
from reference import low_rank

X = low_rank(12, 200)


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 12 * 70)
    monkeypatch.setattr(cleaning, "_READ_WHOLE_UP_TO", 0)


@pytest.fixture
def mapped(tmp_path):
    def save(values):
        np.save(tmp_path / "X.npy", values)
        return np.load(tmp_path / "X.npy", mmap_mode="r")

    return save


def assert_same(found, expected, rtol=1e-7):
    assert isinstance(found.data.X, Blocks) and len(found.data.X.spans) > 1
    assert found.notes == expected.notes and found.settings == expected.settings
    np.testing.assert_allclose(found.objective, expected.objective, rtol=rtol)
    np.testing.assert_allclose(found.relative_error, expected.relative_error, rtol=rtol)
    for ours, theirs in ((found.W, expected.W), (found.H, expected.H)):
        np.testing.assert_allclose(ours, theirs, atol=100 * rtol * theirs.max())


@pytest.mark.parametrize("name", nmfscope.ALGORITHMS)
def test_every_algorithm_gives_its_own_numbers(name, mapped):
    options = {"algorithm": name, "beta": 1 if 1 in nmfscope.ALGORITHMS[name].losses else 2, "max_iter": 3}
    assert_same(nmfscope.factorize(mapped(X), 3, **options), nmfscope.factorize(X, 3, **options), 1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("negatives", [None, "missing", "shift"])
@pytest.mark.parametrize("beta", [0, 2])
def test_faults_are_mended_and_told_as_in_memory(negatives, beta, mapped):
    faulty = X.copy()
    faulty[3], faulty[:, 70:140], faulty[:, 7] = 0, 0, np.nan  # a whole block is empty
    faulty[1, 5], faulty[2, 150], faulty[4, 9], faulty[5, 199] = np.nan, np.inf, -0.1, -0.2
    options = {"beta": beta, "negatives": negatives, "max_iter": 8}
    assert_same(nmfscope.factorize(mapped(faulty), 3, **options), nmfscope.factorize(faulty, 3, **options))


def test_refusals_are_those_of_an_array_in_memory(mapped):
    for values, message in [(X - X.mean(), "entries are negative"), (0 * X, "is zero"), (1j * X, "complex")]:
        with pytest.raises(InputError, match=message):
            nmfscope.factorize(mapped(values), 3)


def test_zarr_hdf5_and_dask_are_read_in_their_own_type_past_the_limit_on_values(tmp_path, monkeypatch):
    counts = (1000 * X).astype(">i2")
    expected = nmfscope.factorize(counts, 3, max_iter=10)
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "500")
    with h5py.File(tmp_path / "X.h5", "w") as file:
        for stored in (
            zarr.create_array(tmp_path / "X.zarr", data=counts, chunks=(5, 100)),
            file.create_dataset("X", data=counts),
            dask.array.from_array(counts, (5, 100)),
        ):
            found = nmfscope.factorize(stored, 3, max_iter=10)
            assert_same(found, expected)
            assert found.data.X.dtype.itemsize == 2
        with pytest.raises(InputError, match="the limit is 500"):
            nmfscope.factorize(stored, 3, algorithm="robust-hals")


def test_a_run_holds_far_less_than_its_x(mapped, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2**16)
    monkeypatch.setenv("NMFSCOPE_THREADS", "2")
    stored = mapped(np.random.default_rng(0).integers(1, 999, (400, 20_000), np.int16))
    nmfscope.factorize(stored[:, :300], 2, max_iter=1)
    tracemalloc.start()
    nmfscope.factorize(stored, 2, max_iter=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stored.nbytes / 3


def test_it_is_indexed_saved_and_continued_as_an_array_is(mapped, tmp_path):
    result = nmfscope.factorize(mapped(X), 3, algorithm="mu", max_iter=4)
    for key in (2, np.s_[:, 199], np.s_[3, -1], np.s_[[4, 1]], np.s_[::2, [150, 3, 3]], X[:, 0] > 1):
        np.testing.assert_array_equal(result.data.X[key], X[key], strict=True)
    assert (result.data.X - X).max() == 0 and result.data.X.sum() == X.sum()
    result.save(tmp_path / "run.nmf")
    np.testing.assert_array_equal(nmfscope.open_run(tmp_path / "run.nmf").data.X, X)
    whole = nmfscope.factorize(X, 3, algorithm="mu", max_iter=8)
    np.testing.assert_allclose(result.continued(4).W, whole.W, rtol=1e-7)
