"""Coarse to fine."""

import io

import numpy as np
import pytest
import soundfile
from scipy import sparse

import nmfscope
from nmfscope.plotting.curves import objective_chart
from nmfscope.solvers.problems import cleaning
from reference import divergence

COARSE = {"schedule": "coarse-to-fine"}


def mixtures(seed=0, m=48, n=12_000, rare=0):
    """Five common components, and a sixth in `rare` of the samples. With that one's spectrum."""
    generator = np.random.default_rng(seed)
    W = generator.random((m, 6)) ** 3
    H = np.vstack([generator.dirichlet(np.full(5, 0.5), n).T, np.zeros(n)])
    few = generator.choice(n, rare, replace=False)
    H[:, few] *= 0.3
    H[-1, few] = 0.7
    return np.abs(W @ H + 0.003 * generator.standard_normal((m, n))), W[:, -1]


X = mixtures()[0]


@pytest.mark.parametrize("beta", [1, 1.5, 2])
@pytest.mark.parametrize("matrix", [X, X.T], ids=["wide", "tall"])
def test_auto_gets_further_in_half_the_passes(matrix, beta):
    auto, whole = (
        np.median(
            [
                nmfscope.factorize(matrix, 5, beta=beta, seed=seed, **options).objective[-1]
                for seed in range(3)
            ]
        )
        for options in ({"max_iter": 10}, {"max_iter": 20, "schedule": "whole"})
    )
    assert auto < whole * 1.001


def test_a_named_algorithm_and_a_small_or_mostly_empty_x_stay_whole():
    for matrix, options in [(X, {"algorithm": "e-a-hals"}), (X[:, :1000], {}), (X * (X > 0.5), {})]:
        result = nmfscope.factorize(matrix, 5, max_iter=2, **options)
        assert result.settings.parameters["schedule"] == "whole" and "share_of_x" not in result.diagnostics


@pytest.mark.parametrize("beta", [1, 2])
def test_every_frame_is_of_all_of_x_and_of_the_run_that_stops_there(beta):
    frames = list(nmfscope.iterate(X, 16, beta=beta, max_iter=8))
    assert [frame.iteration for frame in frames] == list(range(9))
    assert np.all(np.diff([frame.seconds for frame in frames]) > 0)
    for frame in frames[1::2]:
        assert frame.objective == pytest.approx(divergence(X, frame.W @ frame.H, beta), rel=1e-3)
        np.testing.assert_array_equal(
            nmfscope.factorize(X, 16, beta=beta, max_iter=frame.iteration).H, frame.H
        )


def test_the_curve_and_a_note_say_where_the_levels_change_even_when_saved_and_continued():
    first = nmfscope.factorize(X, 16, beta=1, max_iter=10)
    result = nmfscope.open_run(io.BytesIO(first.to_bytes())).continued(10)
    assert (
        "of the 12,000 samples, the run learns from 768 to iteration 1, 3,072 to iteration 4,"
        in result.notes[0]
    )
    assert result.objective[-1] < first.objective[-1]
    levels = objective_chart([(result.settings, result.curve().columns())], ()).strips[0].lines[0]
    assert list(levels.x[:6]) == [0, 1, 1, 4, 4, 5]
    assert levels.y[:6] == pytest.approx([6.4, 6.4, 25.6, 25.6, 100, 100])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("beta", [1, 2])
def test_a_component_in_a_thousandth_of_the_samples_survives(beta, seed):
    matrix, spectrum = mixtures(seed, n=20_000, rare=20)
    W = nmfscope.factorize(matrix, 6, beta=beta, seed=seed, max_iter=100).W
    assert (spectrum @ W / np.linalg.norm(W, axis=0)).max() / np.linalg.norm(spectrum) > 0.99


def test_a_good_start_is_not_thrown_away_and_a_rough_one_is_refined():
    good = nmfscope.factorize(X, 5, max_iter=40)
    again = nmfscope.factorize(X, 5, init=(good.W, good.H), max_iter=1)
    assert again.objective[-1] <= good.objective[-1] * 1.001 and "already fits" in again.notes[0]
    generator = np.random.default_rng(0)
    rough = generator.random(good.W.shape), generator.random(good.H.shape)
    assert nmfscope.factorize(X, 5, init=rough, max_iter=1).diagnostics["share_of_x"][-1] == 384 / 12_000


@pytest.mark.parametrize(
    ("matrix", "options", "reason"),
    [
        (np.where(X > 0.9, np.nan, X), {}, "missing entries"),
        (X, {"init": (X[:, :5], None), "fixed_w": [0]}, "held"),
        (X, {"beta": 0}, "β from 1 to 2"),
        (X[:, :200], {}, "too small"),
    ],
)
def test_where_it_cannot_be_used_the_run_is_the_plain_one_and_says_so(matrix, options, reason):
    asked, plain = (
        nmfscope.factorize(matrix, 5, algorithm="mue", max_iter=3, **options, **more) for more in (COARSE, {})
    )
    np.testing.assert_array_equal(asked.W, plain.W)
    assert reason in asked.notes[-1]


@pytest.mark.parametrize("beta", [1, 2])
@pytest.mark.parametrize("matrix", [X, X.T], ids=["wide", "tall"])
def test_how_x_is_stored_changes_only_the_rounding(matrix, beta, tmp_path, monkeypatch):
    monkeypatch.setattr(cleaning, "_READ_WHOLE_UP_TO", 0)
    np.save(tmp_path / "X.npy", matrix)
    stored = matrix, sparse.csc_array(matrix), np.load(tmp_path / "X.npy", mmap_mode="r")
    dense, *others = (nmfscope.factorize(each, 5, beta=beta, max_iter=7, dtype="float64") for each in stored)
    for other in others:
        np.testing.assert_allclose(other.objective, dense.objective, rtol=1e-6)


def wav(sound):
    soundfile.write(buffer := io.BytesIO(), sound, 22_050, format="WAV")
    buffer.name = "noise.wav"
    buffer.seek(0)
    return buffer


def test_recommended_takes_it_for_many_images_and_long_recordings():
    generator = np.random.default_rng(0)
    for kind, source in [
        ("faces", lambda count: generator.random((count, 6, 6))),
        ("audio", lambda count: wav(generator.standard_normal(64 * count) / 8)),
    ]:
        options = {"window": 256, "hop": 64} if kind == "audio" else {}
        results = [
            nmfscope.factorize(nmfscope.load(source(count), kind, **options), 3, max_iter=2)
            for count in (4200, 500)
        ]
        assert ["share_of_x" in each.diagnostics for each in results] == [True, False]
