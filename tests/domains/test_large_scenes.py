"""A scene that stays in its file means what it means in memory, and its spectra are learnt from a sample."""

import os
from dataclasses import replace

import numpy as np
import pytest
import zarr

import nmfscope
import saved_as as save
from nmfscope import InputError, blocks, load
from nmfscope.blocks import Blocks
from nmfscope.cli import main
from nmfscope.domains.cube import presets
from nmfscope.domains.cube.decode import matches, mean_angle
from nmfscope.domains.describe import describe
from nmfscope.domains.matching import Likeness
from nmfscope.domains.measures import squared_errors
from nmfscope.solvers.methods.least_squares import best_weights
from nmfscope.solvers.robust.materials import weights_despite_faults
from nmfscope.solvers.sampling import sample_of

SPECTRA = np.random.default_rng(0).uniform(100, 3000, (12, 4))


def scene(rows=40, columns=30):
    """Of the first three spectra."""
    generator = np.random.default_rng(1)
    maps = generator.dirichlet([0.2] * 3, (rows, columns))
    return maps @ SPECTRA[:, :3].T + generator.normal(0, 3, (rows, columns, 12))


def faulty():
    cube = scene().astype(np.int16)
    cube[:9], cube[12:20, :4], cube[25, 7, 2], cube[33, 5] = -9999, -9999, -9999, 0
    cube[..., 5], cube[30, 3, 1] = 0, -20
    return cube


def scaled(file):
    file.scales, file.offsets = [0.5] * 12, [0.0] * 11 + [1.0]


HEADER = "data ignore value = -9999\nbbl = {0" + ",1" * 11 + "}\ndata gain values = {2" + ",0.5" * 11 + "}"
FORMS = {
    "bsq": lambda: save.envi(faulty(), HEADER, "bsq", ">i2"),
    "bil": lambda: save.envi(faulty(), HEADER, "bil", "<i2"),
    "bip": lambda: save.envi(faulty(), HEADER, "bip", "<f8"),
    "a negative fill": lambda: [save.npy(np.where(np.arange(40)[:, None, None] < 9, -7, scene()))],
    "npy": lambda: [save.npy(np.moveaxis(faulty(), 2, 0))],
    "hdf5": lambda: [save.hdf5(lambda file: file.create_dataset("cube", data=faulty(), chunks=(7, 9, 4)))],
    "geotiff": lambda: [
        save.geotiff(faulty(), adjust=scaled, nodata=-9999, tiled=True, blockxsize=16, blockysize=16)
    ],
}


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1500)


def both_ways(source, monkeypatch, **options):
    held = load(source, **options)
    with monkeypatch.context() as patch:
        patch.setenv("NMFSCOPE_HELD_VALUES", "100")
        return held, load(source, **options)


@pytest.mark.parametrize("options", [{}, {"bin": 2, "crop": "3:39, 1:30", "drop_bands": "3", "shift": True}])
@pytest.mark.parametrize("form", FORMS)
def test_it_means_the_same_in_blocks(form, options, tmp_path, monkeypatch):
    held, stored = both_ways(save.on_disk(tmp_path, *FORMS[form]()), monkeypatch, **options)
    assert type(held.X) is np.ndarray and isinstance(stored.X, Blocks) and len(stored.X.spans) > 1
    assert not held.valid.all()
    np.testing.assert_array_equal(np.asarray(stored.X), held.X, strict=True)
    some = np.ix_([4, 0], [len(held.X.T) - 1, 3, 90, 91])
    np.testing.assert_array_equal(stored.X[some], held.X[some])
    said = [line for line in describe(stored).splitlines() if "read in blocks" not in line]
    assert said == describe(held).splitlines() and len(stored.notes) == len(held.notes) + 1
    np.testing.assert_array_equal(stored.valid, held.valid)


def test_the_limit_on_values_holds_for_uploads_and_not_for_files_or_zarr_arrays(tmp_path, monkeypatch):
    cube = scene().astype(np.float32)
    upload, expected = save.npy(cube), load(cube).X
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "13000")
    assert "crop, bin" in str(save.refusal(upload))
    for source in (save.on_disk(tmp_path, upload), zarr.create_array(tmp_path / "a.zarr", data=cube)):
        data = load(source)
        np.testing.assert_array_equal(data.X[:, ::2], expected[:, ::2])
    for options in ({"algorithm": "unmix"}, {"algorithm": "hals", "init": "robust"}):
        assert mean_angle(nmfscope.factorize(data, 3, max_iter=2, **options).W, SPECTRA[:, :3]) < 1


def test_races_and_comparisons_of_a_scene_over_the_limit_are_those_in_memory(tmp_path, monkeypatch):
    def outcome():
        crops = [load(path, crop=crop) for crop in ("0:39, 0:30", "0:39, 0:30", "1:40, 0:30")]
        first, *others = (nmfscope.factorize(data, 3, algorithm="mu", max_iter=1).parts() for data in crops)
        assert [Likeness.of(first, other).samples is not None for other in others] == [True, False]
        race = nmfscope.race(crops[0], 3, ["mu", "mue"], seeds=1, max_iter=3, beta=1)
        return race.table["final_relative_objective"]

    cube = scene()
    cube[4, 5, 6] = np.nan
    path = save.on_disk(tmp_path, save.npy(cube))
    expected = outcome()
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "13000")
    np.testing.assert_allclose(outcome(), expected, rtol=1e-6)


def test_a_file_that_changes_after_loading_is_a_message(tmp_path, monkeypatch):
    path = save.on_disk(tmp_path, save.npy(scene()))
    _, data = both_ways(path, monkeypatch)
    os.truncate(path, 1000)
    with pytest.raises(InputError, match=r"array\.npy was changed"):
        nmfscope.factorize(data, 3)


def test_every_pixel_gets_its_own_abundances_from_spectra_learnt_on_a_sample(tmp_path, monkeypatch):
    cube = scene(60, 70)
    cube[:20, :20], cube[40, 41, 3], cube[50:, :, 7] = np.nan, 40_000, np.nan
    held, stored = both_ways(save.on_disk(tmp_path, save.npy(cube)), monkeypatch)
    result, same = (nmfscope.factorize(data, 3, learn_from=900, max_iter=5) for data in (stored, held))
    np.testing.assert_allclose(result.H, same.H, atol=1e-5)
    assert mean_angle(result.W, SPECTRA[:, :3]) < 0.5 and "of the 3,800 pixels" in result.notes[0]
    expected, spiked = best_weights(result.W, scene(60, 70)[held.valid].T, True), [np.nanargmax(held.X[3])]
    expected[:, spiked] = weights_despite_faults(result.W, held.X[:, spiked])
    np.testing.assert_allclose(result.H, expected, atol=0.01)
    assert result.set_aside.tolist() == spiked
    errors = np.nansum((held.X - result.W @ result.H) ** 2, axis=0)
    np.testing.assert_allclose(squared_errors(result.parts())[0], errors, rtol=1e-4)
    assert result.relative_error == pytest.approx((errors.sum() / np.nansum(held.X**2)) ** 0.5, rel=1e-5)
    assert result.continued(2).objective[-1] <= result.objective[-1]

    frame = next(nmfscope.iterate(stored, 3, learn_from=900))
    monkeypatch.setattr("nmfscope.solvers.whole_scene._SKETCH_PIXELS", 900)
    sketch, exact = np.zeros((2, 3, 60, 70))
    sketch[:, held.valid], exact[:, held.valid] = frame.to_draw()[1], frame.H
    np.testing.assert_allclose(sketch[:, 1:40:2, 1::2], exact[:, :40:2, ::2], atol=1e-5)


def test_a_sample_keeps_a_material_of_a_few_pixels_wherever_it_lies():
    for place in range(0, 150, 37):
        cube = scene(150, 160)
        cube[place, 80:84] = SPECTRA[:, 3]
        data = load(cube)
        sample = sample_of(data.X, 2000, data.valid)
        assert set(range(160 * place + 80, 160 * place + 84)) <= set(sample.columns)
        assert len(set(sample.columns)) == sample.grid.sum() < 2500
    result = nmfscope.factorize(data, 4, learn_from=2000, outliers="keep", max_iter=5)
    assert max(match.angle for match in matches(result.W, SPECTRA)) < 2


def test_a_sample_of_a_thin_line_of_pixels_is_as_large_as_asked():
    data = load(scene(40, 30))
    line = replace(data, valid=np.pad(np.ones((1200, 1), bool), ((0, 0), (0, 999))))
    assert len(sample_of(line.X, 300, line.valid).columns) >= 150


def test_the_command_tells_its_progress_and_writes_everything(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(presets, "ENOUGH_PIXELS", 100)
    monkeypatch.setenv("NMFSCOPE_HELD_VALUES", "100")
    monkeypatch.setattr(Blocks, "__array__", lambda *_: pytest.fail("X was read whole"))
    path = save.on_disk(tmp_path, *FORMS["bil"]())
    assert main(["run", str(path), "--rank", "3", "--out", str(tmp_path / "out")]) == 0
    said = capsys.readouterr()
    assert "were learnt from" in said.out and "Every pixel's abundances: 100%" in said.err
    assert "Writing report.html" in said.err
    assert {"abundances.tif", "residual.png", "false-colour.png"} <= set(os.listdir(tmp_path / "out"))
