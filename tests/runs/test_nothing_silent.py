"""Whatever is changed about X or the method is said, and a recorded number has its digits."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope import InputError
from nmfscope.cli import main
from nmfscope.runs.plan import Plan
from nmfscope.solvers.methods.least_squares import hals_sweeps
from nmfscope.solvers.problems.problem import Block, Origin, extrapolate, inner
from reference import divergence, low_rank, model

DIPPING = low_rank()
DIPPING[2, 3] = -0.01


def test_clipping_warns_in_both_functions_and_frames_carry_the_notes():
    with pytest.warns(UserWarning, match="1 entry is negative.*clipped.*negatives="):
        assert "clipped" in nmfscope.factorize(DIPPING, 3, max_iter=2).notes[0]
    with pytest.warns(UserWarning, match="clipped") as caught:
        assert "clipped" in next(nmfscope.iterate(DIPPING, 3)).notes[0]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("choice", "entry", "other"), [("clip", 0, 0), ("missing", np.nan, 0), ("shift", 0, 0.01)]
)
def test_a_choice_about_negatives_is_followed_without_a_warning(choice, entry, other, stored):
    with warnings.catch_warnings(action="error"):
        result = nmfscope.factorize(stored(DIPPING), 3, max_iter=2, negatives=choice)
    for data in (result.data, nmfscope.load(stored(DIPPING), "matrix", negatives=choice)):
        np.testing.assert_allclose([data.X[2, 3], data.X[0, 0]], [entry, DIPPING[0, 0] + other])
        assert data.notes[0] in result.notes


def test_loading_offers_that_choice_and_a_wrong_one_is_refused():
    assert "negatives" in [choice.option for choice in nmfscope.load(DIPPING, "matrix").choices]
    with pytest.raises(InputError, match="clip, missing, shift"):
        nmfscope.factorize(DIPPING, 3, negatives="abs")
    with pytest.raises(InputError, match="Give negatives to load"):
        nmfscope.factorize(nmfscope.load(DIPPING, "matrix"), 3, negatives="shift")


def test_iterating_warns_of_divergence():
    X = np.exp(10 * np.random.default_rng(0).standard_normal((20, 30)))
    with pytest.warns(RuntimeWarning, match="stopped being finite"):
        list(nmfscope.iterate(X, 3, algorithm="mue", beta=10, dtype="float32"))


@pytest.mark.parametrize(
    ("sample", "options", "words"),
    [
        (
            "mixed-scene",
            {"beta": 1},
            "uses unmix, which minimises β = 2 only, not β = 1. So this run uses mue",
        ),
        ("mixed-scene", {"l1_h": 0.1}, "has no parameter l1_h. So this run uses e-a-hals"),
        ("mixed-scene", {"fixed_w": True, "init": (np.ones((105, 2)), None)}, "can't hold W fixed"),
        (
            "orl-faces",
            {"gap": True},
            "uses e-local-hals, which can't leave out missing entries. So this run uses mue",
        ),
        ("bike-hires", {"gap": True}, "can't leave out missing entries. So this run uses mue"),
    ],
)
def test_recommended_says_when_it_gives_way(sample, options, words):
    data, options = nmfscope.load(f"sample:{sample}"), dict(options)
    assert not nmfscope.factorize(data, 2, max_iter=1).notes
    if options.pop("gap", False):
        data = replace(data, X=np.where(data.X.max() == data.X, np.nan, data.X))
    assert words in nmfscope.factorize(data, 2, max_iter=1, **options).notes[0]


def test_so_does_the_command(tmp_path, capsys):
    flags = ["--rank", "2", "--beta", "1", "--max-iter", "2", "--option", "bin=5", "--out", str(tmp_path)]
    assert main(["run", "sample:mixed-scene", *flags]) == 0
    printed = capsys.readouterr().out
    assert "So this run uses mue" in printed and "relative error" in printed


@pytest.mark.parametrize("beta", [1, 2])
@pytest.mark.parametrize("noise", [1e-2, 1e-3, 1e-4, 1e-5])
def test_a_sparse_objective_in_float32_keeps_its_digits_near_a_good_fit(beta, noise):
    generator = np.random.default_rng(0)
    W, H = (generator.random(shape) * (generator.random(shape) < 0.2) for shape in ((300, 5), (5, 2000)))
    X = (W @ H * (1 + noise * generator.standard_normal((300, 2000)))).astype(np.float32)
    options = {"algorithm": "mu", "beta": beta, "init": (W, H), "max_iter": 3, "dtype": "float32"}
    result = nmfscope.factorize(sparse.csc_array(X), 5, **options)
    assert result.objective[-1] == pytest.approx(divergence(X, model(result), beta), rel=0.01)


def test_the_relative_error_counts_rows_that_a_fixed_w_cannot_reach_and_not_gaps():
    X, W = low_rank(), np.random.default_rng(0).random((30, 3))
    X[4, 5], W[:7] = np.nan, 0
    result = nmfscope.factorize(X, 3, beta=1, init=(W, None), fixed_w=True, max_iter=5)
    error = np.sqrt(np.nansum((X - model(result)) ** 2) / np.nansum(X**2))
    assert (result.relative_error, result.explained) == pytest.approx((error, 1 - error**2))


@pytest.mark.parametrize("stored", [np.asarray, sparse.csc_array])
def test_kernels_take_any_type_and_layout_and_refuse_a_wrong_shape(stored):
    problem = Plan.of(stored(low_rank(70, 200)), 4, {"dtype": "float32", "beta": 1}).start().problem
    Wt, H = (np.random.default_rng(0).random((4, n), np.float32) + 0.1 for n in problem.shape)
    operations = [
        lambda Wt, H: problem.divergence(Wt, H, 1.0),
        lambda Wt, H: np.r_[problem.product(Block.H, Wt).ravel(), problem.product(Block.W, H).ravel()],
        lambda Wt, H: problem.gradient_terms(Block.W, H, Wt, 1.0)[0],
        lambda Wt, H: problem.curvature_terms(Block.H, Wt, Wt, H)[1],
        lambda Wt, H: problem.coordinate_descent(Block.H, Wt, H),
        lambda Wt, H: np.hstack(problem.mu_iteration(Origin(H, H / 2, 0.5), Origin(Wt, Wt / 2, 0.5), 1.0)),
        lambda Wt, h: hals_sweeps(*problem.normal_equations(Block.H, Wt), h, 1, 0.0)[0],
        lambda Wt, h: inner(H, extrapolate(H, h, 0.5)) + inner(H, h),
    ]
    for operation in operations:
        for change in (np.float64, np.asfortranarray, lambda each: np.repeat(each, 2, axis=1)[:, ::2]):
            np.testing.assert_allclose(
                operation(change(Wt), change(H)), operation(Wt, H), rtol=1e-3, atol=1e-4
            )
        with pytest.raises(ValueError, match="shape"):
            operation(Wt, H[:, :-70])


def test_data_with_gaps_is_not_copied_for_a_run():
    data = nmfscope.load(np.where(DIPPING < 0, np.nan, DIPPING), "matrix")
    assert nmfscope.factorize(data, 2, max_iter=1).data is data
