"""The cube default on a scene whose materials are known, under faults that its targets don't name."""

from dataclasses import replace

import numpy as np
import pytest

import nmfscope
from nmfscope.domains.cube.decode import materials_above_noise, mean_angle
from nmfscope.domains.cube.figures import scene_pictures
from nmfscope.studies.rank_scan import scan_ranks
from targets import spoilt


@pytest.fixture(scope="module")
def scene():
    return nmfscope.load("sample:mixed-scene", crop="20:100, 50:140", drop_bands="90-105")


def angle(result):
    return mean_angle(result.W, result.data.reference_spectra)


def test_a_clean_scene_is_left_alone(scene):
    result = nmfscope.factorize(scene, 5)
    assert not len(result.set_aside) and not result.notes
    assert angle(result) < 1 and result.relative_error < 0.01


def test_spikes_are_set_aside_marked_and_still_get_their_abundances(scene):
    data, clean = spoilt(scene, "spikes"), nmfscope.factorize(scene, 5)
    result, bad = nmfscope.factorize(data, 5), np.flatnonzero((data.X != scene.X).any(axis=0))
    np.testing.assert_array_equal(result.set_aside, bad)
    assert "5 outlying pixels were set aside" in result.notes[0]
    np.testing.assert_allclose((result.W @ result.H)[:, bad], (clean.W @ clean.H)[:, bad], atol=0.01)
    picture, caption, _ = scene_pictures(result.parts(), 1)["set-aside"]
    is_red = picture[..., 0].astype(int) > 2 * picture[..., 1].astype(int)
    assert caption == "Set aside: 5 pixels" and np.flatnonzero(is_red).tolist() == bad.tolist()


@pytest.mark.parametrize(
    "fault", ["many spikes", "a hot detector", "a saturated patch", "a noisy band", "a third missing"]
)
def test_other_faults(scene, fault):
    X, generator = scene.X.copy(), np.random.default_rng(1)
    cube = X.reshape(len(X), *scene.valid.shape)
    if fault == "many spikes":
        X.flat[generator.choice(X.size, 150)] = 4 * X.max()
    elif fault == "a hot detector":
        cube[40, :, 17] = 4 * X.max()
    elif fault == "a saturated patch":
        cube[:, 30:42, 30:42] = 1.5 * X.max()
    elif fault == "a noisy band":
        X[60] = np.abs(X[60] + generator.normal(0, 0.15, X.shape[1]))
    else:
        X[generator.random(X.shape) < 1 / 3] = np.nan
    result = nmfscope.factorize(replace(scene, X=X), 5)
    assert result.settings.algorithm == "unmix"
    assert mean_angle(*(np.delete(each, 60, axis=0) for each in (result.W, scene.reference_spectra))) < 1.5
    assert (np.diff(result.objective) <= 1e-9 * result.objective[0]).all()
    if fault == "a third missing":
        assert np.abs(result.W @ result.H - scene.X)[np.isnan(X)].mean() < 0.003


def test_a_rare_material_is_found_once_its_pixels_are_kept(scene):
    X, rare = scene.X.copy(), 0.35 + 0.3 * np.sin(np.arange(len(scene.X)) / 4)
    X[:, 1000:1012] = rare[:, None] + np.random.default_rng(0).normal(0, 0.002, (len(X), 12))
    data = replace(scene, X=X)
    assert nmfscope.factorize(data, 6).set_aside.tolist() == list(range(1000, 1012))
    kept = nmfscope.factorize(data, 6, outliers="keep")
    assert not len(kept.set_aside)
    assert mean_angle(kept.W, np.column_stack([scene.reference_spectra, rare])) < 1.5


def test_smoothing_follows_the_noise_and_is_said():
    scene = nmfscope.load("sample:mixed-scene")
    data = spoilt(scene, "few counts")
    smoothed, unsmoothed = (nmfscope.factorize(data, 5, smoothing=each) for each in ("auto", "off"))
    assert "smoothed over" in smoothed.notes[-1] and not unsmoothed.notes
    assert angle(smoothed) < 0.8 * angle(unsmoothed)
    order = np.random.default_rng(0).permutation(scene.X.shape[1])  # neighbours then have nothing in common
    assert not nmfscope.factorize(replace(scene, X=spoilt(scene, "noisy").X[:, order]), 5).notes


@pytest.mark.parametrize("fault", ["clean", "spikes", "missing"])
def test_the_noise_tells_the_number_of_materials(scene, fault):
    assert materials_above_noise(spoilt(scene, fault)) == scene.known_rank == 5


def test_the_scan_of_a_cube_has_that_estimate_beside_it(scene):
    assert "at most about 5 materials" in scan_ranks(scene, 1).second_opinion


@pytest.mark.parametrize("shape", [(2, 2, 2), (2, 300, 3), (3, 3, 40), (20, 20, 4), (2, 2, 700)])
def test_odd_shapes_at_every_rank(shape):
    data = nmfscope.load(np.random.default_rng(0).random(shape), "cube", band_axis=2)
    for rank in {1, 2, min(data.X.shape)}:
        assert nmfscope.factorize(data, rank, max_iter=5).relative_error < 0.7
    flat = nmfscope.factorize(replace(data, X=np.ones_like(data.X)), 2, max_iter=5)
    assert flat.relative_error < 1e-6


@pytest.mark.parametrize("init", ["sspa", "robust"])
def test_the_new_starts_serve_any_method(scene, init):
    result = nmfscope.factorize(scene, 5, algorithm="hals", init=init, max_iter=0)
    assert angle(result) < 1 and result.relative_error < 0.01
