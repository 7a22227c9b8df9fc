"""A matrix that is over the limit on values stays in its file, and means what it means in memory."""

import os

import numpy as np
import pytest
import zarr

import nmfscope
import saved_as as save
from nmfscope import InputError, blocks, load
from nmfscope.blocks import Blocks
from nmfscope.cli import main
from reference import low_rank

COUNTS = (100 * low_rank(70, 200)).astype(np.int16)
COUNTS[2, 150], COUNTS[5, 9] = -999, -1


def packed(file):
    table = file.create_dataset("X", data=COUNTS, chunks=(9, 80))
    table.attrs.update(_FillValue=np.int16(-999), scale_factor=0.5)


def annotated(file):
    file.attrs["encoding-type"], file["X"] = "anndata", COUNTS
    file.create_group("obs"), file.create_group("var")


FORMS = {
    "npy": lambda folder: save.on_disk(folder, save.npy(COUNTS)),
    "hdf5": lambda folder: save.on_disk(folder, save.hdf5(packed)),
    "anndata": lambda folder: save.on_disk(folder, save.hdf5(annotated)),
    "zarr": lambda folder: zarr.create_array(folder / "X.zarr", data=COUNTS, chunks=(9, 80)),
}


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1500)


@pytest.mark.parametrize("options", [{}, {"transpose": True, "shift": True}])
@pytest.mark.parametrize("form", FORMS)
def test_it_means_the_same_in_blocks(form, options, tmp_path, monkeypatch):
    source = FORMS[form](tmp_path)
    held = load(source, fill_values=-999, **options)
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "13000")
    stored = load(source, fill_values=-999, **options)
    assert isinstance(stored.X, Blocks) and stored.kind == "matrix" and stored.notes[-1] == held.notes[-1]
    monkeypatch.delenv("NMFSCOPE_MAX_VALUES")
    np.testing.assert_array_equal(np.asarray(stored.X), held.X)
    assert np.isnan(held.X).sum() == 1


def test_the_command_runs_on_it_and_says_what_was_not_looked_for(tmp_path, monkeypatch, capsys):
    path = save.on_disk(tmp_path, save.npy(abs(COUNTS)))
    expected = nmfscope.factorize(load(path), 3, max_iter=3)
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "13000")
    monkeypatch.setattr("nmfscope.domains.matrix.decode._MOST_CELLS", 20)
    assert main(["run", str(path), "--rank", "3", "--max-iter", "3", "--out", str(tmp_path / "out")]) == 0
    assert "were not looked for" in capsys.readouterr().out
    with np.load(tmp_path / "out/factors.npz") as factors:
        np.testing.assert_allclose(factors["W"], expected.W, atol=1e-6 * expected.W.max())


def test_an_upload_a_tall_matrix_and_a_changed_file_are_messages(tmp_path, monkeypatch):
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "10000")
    upload = save.npy(COUNTS.T)
    path = save.on_disk(tmp_path, upload)
    assert "over the limit" in str(save.refusal(upload)) and "option transpose" in str(save.refusal(path))
    data = load(path, transpose=True)
    os.truncate(path, 1000)
    with pytest.raises(InputError, match="was changed"):
        nmfscope.factorize(data, 3)
