import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope import InputError
from reference import divergence, low_rank, model

X = low_rank()
PENALTIES = [
    {"l1_h": 0.05},
    {"l1_w": 0.05},
    {"l2_h": 0.1},
    {"l2_w": 0.1},
    {"l1_h": 0.02, "l1_w": 0.02, "l2_w": 0.1},
]


@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@pytest.mark.parametrize(
    ("name", "beta"), [("mu", 0), ("mu", 1), ("mu", 1.5), ("mu", 2), ("mu", 3), ("hals", 2), ("a-hals", 2)]
)
def test_a_penalised_objective_descends_with_the_other_norm_held(name, beta, penalty):
    result = nmfscope.factorize(
        1e4 * X, 4, algorithm=name, beta=beta, max_iter=40, record_every=1, tol=0, **penalty
    )
    assert (np.diff(result.objective) <= 1e-10 * result.objective[:-1]).all()
    assert result.penalty[-1] > 0
    held = result.W.T if penalty.keys() & {"l1_h", "l2_h"} else result.H
    np.testing.assert_allclose(np.linalg.norm(held, axis=1), 1)


@pytest.mark.parametrize("name", ["mu", "mue", "hals", "e-a-hals"])
def test_the_penalty_is_the_documented_one_and_no_rescaling_dodges_it(name):
    generator = np.random.default_rng(0)
    W, H, moved = generator.random((30, 4)), generator.random((4, 90)), np.array([100, 1, 0.01, 5])
    options = {"algorithm": name, "beta": 2, "l1_h": 0.003, "l2_h": 0.002, "max_iter": 20}
    if name == "e-a-hals":
        options["inner_tol"] = 0  # the sizes of steps, unlike the objective, depend on each component's scale
    result, rescaled = (
        nmfscope.factorize(X, 4, init=start, **options) for start in [(W, H), (W * moved, H / moved[:, None])]
    )
    np.testing.assert_allclose(rescaled.objective, result.objective, rtol=1e-5)
    assert result.penalty[-1] == pytest.approx(
        0.003 * np.sqrt(30) * X.mean() * result.H.sum() + 0.001 * (result.H**2).sum()
    )


@pytest.mark.parametrize("name", ["mue", "e-a-hals"])
def test_l1_makes_h_sparser(name):
    def share_of_zeros(weight):
        H = nmfscope.factorize(X, 4, algorithm=name, l1_h=weight, max_iter=1000).H
        return (1e-4 * H.max() > H).mean()

    assert share_of_zeros(0.1) > share_of_zeros(0) + 0.15


def test_penalised_sparse_equals_dense():
    dense, stored = (
        nmfscope.factorize(each, 4, algorithm="mue", beta=1, l1_h=0.1, max_iter=20)
        for each in (X, sparse.csr_array(X))
    )
    np.testing.assert_allclose(model(stored), model(dense), rtol=1e-8)


def with_gaps(value=np.nan):
    return np.where(np.random.default_rng(1).random(X.shape) < 0.2, value, X)


@pytest.mark.parametrize("beta", [0, 0.5, 1, 1.3, 1.5, 2])
def test_missing_entries_are_left_out_of_the_update_and_of_the_objective(beta):
    holed, generator = with_gaps(), np.random.default_rng(0)
    W, H, present = generator.random((30, 4)), generator.random((4, 90)), ~np.isnan(holed)
    result = nmfscope.factorize(holed, 4, algorithm="mu", beta=beta, init=(W, H), max_iter=1)
    power = 1 / (2 - beta) if beta < 1 else 1
    H = H * (W.T @ (present * X * (W @ H) ** (beta - 2)) / (W.T @ (present * (W @ H) ** (beta - 1)))) ** power
    W = W * ((present * X * (W @ H) ** (beta - 2)) @ H.T / ((present * (W @ H) ** (beta - 1)) @ H.T)) ** power
    np.testing.assert_allclose(model(result), W @ H, rtol=1e-9)
    assert result.objective[-1] == pytest.approx(divergence(holed, W @ H, beta))


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, np.ma.masked_invalid])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_missing_and_infinite_entries_are_filled_in_by_default(value, storage):
    result = nmfscope.factorize(storage(with_gaps(value)), 4, max_iter=600)
    assert np.abs(model(result) - X)[np.isnan(with_gaps())].mean() < 0.03
    assert any("missing" in note for note in result.notes)


def test_a_method_that_cannot_mask_names_those_that_can():
    with pytest.raises(InputError, match="Use mu or mue"):
        nmfscope.factorize(with_gaps(), 4, algorithm="hals")
