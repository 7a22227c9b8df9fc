"""What the lessons' words claim, checked on the numbers that they draw."""

import numpy as np
import pytest

from nmfscope import InputError, factorize
from nmfscope.studies.lessons import small_table, surrogate, triangle
from nmfscope.studies.lessons.valley import SOLUTION, Valley

START = (2.6, 3.7)


def test_the_plain_path_is_that_of_hals():
    valley = Valley(6)
    X, init = (valley.W @ SOLUTION)[:, None], (valley.W, np.array(START)[:, None])
    result = factorize(X, 2, algorithm="hals", init=init, fixed_w=True, max_iter=7, tol=0)
    np.testing.assert_allclose(valley.fixed(START, 0).points[7], result.H[:, 0])


def test_contours_are_level_and_as_narrow_as_asked():
    valley = Valley(6)
    offsets = valley.contours([0.3])[0] - SOLUTION[:, None]
    np.testing.assert_allclose(np.linalg.norm(valley.W @ offsets, axis=0), 0.3)
    assert np.linalg.cond(valley.W) == pytest.approx(6)


def test_some_weight_helps_and_too_much_never_settles():
    valley = Valley(6)
    plain, good, large, beyond = (valley.fixed(START, weight).needed for weight in (0, 0.55, 0.95, 1.15))
    assert 2 * good < plain < large
    assert beyond is None


def test_the_adaptive_rule_cuts_its_weight_after_a_restart():
    path = Valley(6).adaptive(START, 60)
    first = path.restarts[0]
    assert path.weights[first] == pytest.approx(path.weights[first - 1] / 1.5)
    assert path.needed < Valley(6).fixed(START, 0).needed


@pytest.mark.parametrize("beta", [1, 1.5, 2])
def test_the_bound_touches_from_above_and_mu_steps_to_its_minimum(beta):
    descent = surrogate.descend(0.5, 0.7, beta, 6)
    assert (descent.origins[1:4] > descent.points[1:4]).all()
    assert (descent.bounds >= surrogate.objective(surrogate.GRID, beta) - 1e-12).all()
    for origin, end in zip(descent.origins, descent.points[1:], strict=True):
        assert surrogate.bound(origin, origin, beta) == pytest.approx(surrogate.objective(origin, beta))
        assert surrogate.bound(end + np.array([-1e-4, 0, 1e-4]), origin, beta).argmin() == 1


def test_mue_is_mu_while_the_entry_shrinks():
    np.testing.assert_allclose(*(surrogate.descend(4.5, weight, 1, 6).points for weight in (0, 0.9)))


@pytest.mark.parametrize("purity", [0.5, 0.8, 1])
def test_mixtures_reach_their_purity_and_no_more(purity):
    assert np.linalg.solve(triangle.TRUE_W, triangle.mixtures(purity, 0)).max() == pytest.approx(purity)


def test_spa_needs_pure_samples_and_volume_needs_full_sides():
    def angle(purity, algorithm):
        return triangle.fit(triangle.mixtures(purity, 0), algorithm, 300).angles[-1]

    assert angle(1, "spa") < 1e-4
    assert angle(0.8, "vol-logdet") < 1 < 8 < angle(0.8, "spa")
    assert angle(0.6, "vol-logdet") > 15


def test_the_largest_residual_is_spas_next_pick():
    X = triangle.mixtures(0.8, 0.01)
    W = triangle.fit(X, "spa", 3).W[-1]
    for count in range(3):
        np.testing.assert_allclose(X[:, triangle.residual_norms(X, W[:, :count]).argmax()], W[:, count])


def test_plain_nmf_fits_with_the_wrong_parts():
    run = triangle.fit(triangle.mixtures(1, 0), "e-a-hals", 80, seed=5)
    assert run.errors[-1] < 1e-3
    assert run.angles[-1] > 5


def test_a_greater_weight_makes_harder_clusters_and_a_worse_fit():
    soft, hard = (
        triangle.fit(triangle.mixtures(0.8, 0), "a-bpalm1", 300, orthogonality=each) for each in (0.1, 10)
    )
    assert (
        triangle.shares(soft)[-1].max(axis=0).mean()
        < 0.7
        < 0.85
        < triangle.shares(hard)[-1].max(axis=0).mean()
    )
    assert soft.errors[-1] < hard.errors[-1]


def test_reach_tells_the_corners_from_inside_and_beyond():
    centre = triangle.TRUE_W.mean(axis=1, keepdims=True)
    reaches = [triangle.reach(3 * (centre + by * (triangle.TRUE_W - centre))) for by in (0, 1, 1.15)]
    assert reaches == pytest.approx([1 / 3, 1, 1.1])


def test_the_small_table_is_made_of_two_round_recipes():
    fit = small_table.best_fit(small_table.EXAMPLE, 2)
    np.testing.assert_allclose(fit.W.T, [[0.6, 0.3, 0, 0.1], [0, 0.2, 0.5, 0.3]], atol=1e-4)
    np.testing.assert_allclose(fit.H, [[10, 0, 10, 20, 10], [0, 10, 10, 10, 20]], atol=1e-3)


def test_the_updates_by_hand_are_those_of_mu_and_their_terms_add_up():
    X = small_table.EXAMPLE
    updates = small_table.updates(X, 5)
    init = updates[0].before.W, updates[0].before.H
    result = factorize(X, 2, algorithm="mu", beta=2, init=init, max_iter=5, tol=0, dtype="float64")
    np.testing.assert_allclose(updates[-1].after.product, result.W @ result.H)
    for update in updates[2:4]:
        weights, asked, given = update.terms(1, 0)
        assert (weights @ asked, weights @ given) == pytest.approx((update.wanted[1, 0], update.made[1, 0]))


@pytest.mark.parametrize(
    "cells", ["7" + " 0" * 19, "1 " * 20, "999 0,01 0 -0 3 " * 4, "0 " * 15 + "1 2 3 4 5"]
)
def test_odd_tables_are_fitted_and_no_update_raises_the_error(cells):
    X = small_table.read(cells.split())
    assert max(small_table.best_fit(X, rank).error for rank in (1, 2, 3)) < 1e-4
    assert (np.diff([each.after.error for each in small_table.updates(X, 25)]) < 1e-12).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-1", "Kiwi on Fri is negative"),
        (" ", "is empty"),
        ("two", "no number"),
        ("nan", "no number"),
        ("inf", "no room"),
        ("1e-200", "no room"),
        ("0", "Every cell is 0"),
    ],
)
def test_a_bad_cell_is_named(text, words):
    with pytest.raises(InputError, match=words):
        small_table.read(["0"] * 19 + [text])
