from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

import nmfscope
from face_targets import restoration_errors, restorer_for
from nmfscope.domains.faces.covers import COVERS, boxes_cover
from nmfscope.studies import restoration
from nmfscope.studies.restoration import HeldOut


@pytest.fixture(scope="module")
def orl():
    return nmfscope.load("sample:orl-faces")


@pytest.fixture(scope="module")
def restorer(orl):
    return restorer_for(orl)


def test_the_parts_beat_the_mean_face_under_every_cover(restorer):
    for cover, (own, mean) in restoration_errors(restorer, boxes=4).items():
        assert np.mean(own < mean) >= 0.7, cover
        assert own.mean() < 0.92 * mean.mean(), cover


def test_neither_the_fit_nor_the_mean_face_has_seen_those_people(orl, restorer):
    people = {orl.labels[number] for number in restorer.held_out.offered}
    others = orl.X[:, [label not in people for label in orl.labels]]
    assert len(people) == 4
    np.testing.assert_array_equal(restorer.held_out.plan(25, {}).data.X, others)
    np.testing.assert_allclose(restorer.mean_face, others.mean(axis=1), rtol=1e-5)


def test_the_hidden_pixels_are_not_looked_at(restorer):
    face, cover = restorer.held_out.faces[:, :1], restorer.cover("Scarf")
    other = np.where(cover.reshape(-1, 1), 1 - face, face)
    np.testing.assert_array_equal(list(restorer.weights(face, cover)), list(restorer.weights(other, cover)))


def test_the_last_frame_is_the_solution(restorer):
    face, cover = restorer.held_out.faces[:, :1], restorer.cover("One half")
    *_, H = restorer.weights(face, cover)
    pulls, seen = np.diag(restoration._PULL**0.5 * np.linalg.norm(restorer.W, axis=0)), ~cover.ravel()
    best = nnls(np.vstack([restorer.W[seen], pulls]), np.r_[face[seen, 0], pulls @ restorer.mean_weights])[0]
    assert np.abs(restorer.W @ (H[:, 0] - best)).mean() < 0.003


def test_sunglasses_find_the_eyes_however_the_set_is_framed(restorer):
    mean = restorer.mean_face.reshape(56, 46)
    for top in (0, 14):
        assert top + np.nonzero(COVERS["Sunglasses"](mean[top:]))[0].mean() == pytest.approx(25, abs=2)


def test_a_box_may_be_dragged_either_way_and_past_the_edge():
    assert np.argwhere(boxes_cover((3, 4), [(9, 1, 2, -1)])).tolist() == [[0, 2], [0, 3], [1, 2], [1, 3]]


def test_a_small_colour_set_with_gaps_and_no_labels():
    images = np.random.default_rng(0).random((9, 6, 5, 3))
    images[0, 0, 3:] = images[4, 2, 2] = np.nan
    restorer = restorer_for(nmfscope.load(images, "faces", colour=True), 8, max_iter=5)
    cover = restorer.cover("One half")
    assert restorer.held_out.left_out.size == 1
    assert (restorer.hidden(cover).reshape(6, 5, 3) == cover[..., None]).all()
    assert np.isfinite(restorer.scores(cover)).all()


def test_what_cannot_be_restored_is_refused_with_the_way_out(orl, restorer):
    with pytest.raises(nmfscope.InputError, match="Choose a set"):
        HeldOut.of(nmfscope.load("sample:stained-tissue"), 2)
    with pytest.raises(nmfscope.InputError, match="Ask for fewer parts"):
        HeldOut.of(replace(orl, X=orl.X[:, :5], labels=()), 5)
    for is_hidden, message in [(False, "Nothing is covered"), (True, "The whole face")]:
        with pytest.raises(nmfscope.InputError, match=message):
            restorer.scores(np.full(orl.image_shape, is_hidden))
