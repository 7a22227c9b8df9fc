"""scikit-learn's arguments have its meanings. `scikit_learn_suite.py` runs its own tests too."""

import inspect
import pickle
import warnings

import numpy as np
import pytest
from scipy import sparse
from sklearn import decomposition as theirs
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

import nmfscope
from nmfscope import NMF, MiniBatchNMF, non_negative_factorization
from nmfscope.estimator import minibatch
from nmfscope.kernels import pool
from nmfscope.limits import limit
from nmfscope.runs.plan import Plan
from reference import low_rank

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
X = 7 * low_rank().T  # 90 samples x 30 features
PENALTY = {"alpha_W": 0.02, "alpha_H": 0.005, "l1_ratio": 0.4}


def assert_same(ours, other):
    np.testing.assert_allclose(ours, other, atol=1e-5 * other.max())


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("NMF", {"solver": "cd", "tol": 1e-2}),
        ("NMF", {"shuffle": True, "init": "nndsvdar", "tol": 1e-2, **PENALTY}),
        ("NMF", {"solver": "mu", "init": "random", "tol": 1e-2, **PENALTY}),
        ("NMF", {"solver": "mu", "beta_loss": "kullback-leibler", "tol": 1e-3, **PENALTY}),
        ("NMF", {"solver": "mu", "beta_loss": 0.5, "tol": 1e-3}),
        ("MiniBatchNMF", {"batch_size": 32, **PENALTY}),
        ("MiniBatchNMF", {"batch_size": 32, "beta_loss": 1, "fresh_restarts": True, "tol": 1e-2}),
        ("MiniBatchNMF", {"batch_size": 40, "beta_loss": "itakura-saito", "forget_factor": 0.3}),
    ],
)
def test_a_seeded_script_keeps_its_numbers(name, options, storage):
    ours, other = (
        getattr(each, name)(4, random_state=3, max_iter=60, **options) for each in (nmfscope, theirs)
    )
    assert_same(ours.fit_transform(storage(X)), other.fit_transform(X))
    assert_same(ours.components_, other.components_)
    if options.get("beta_loss") != "kullback-leibler":  # see the next test
        assert_same(ours.transform(storage(X[:9])), other.transform(X[:9]))
    assert ours.n_iter_ == other.n_iter_
    assert ours.reconstruction_err_ == pytest.approx(other.reconstruction_err_, rel=1e-5)


def test_penalised_kl_weights_are_optimal():
    """scikit-learn's are not: with H held, its L1 term grows with every iteration."""
    H = np.random.default_rng(0).random((3, 30))
    W = non_negative_factorization(
        X, H=H, update_H=False, solver="mu", beta_loss=1, tol=0, max_iter=3000, **PENALTY
    )[0]
    slope = (1 - X / (W @ H)) @ H.T + 30 * 0.02 * (0.4 + 0.6 * W)
    assert np.abs(np.minimum(W, slope)).max() < 1e-2


@pytest.mark.parametrize("options", [{}, {"beta_loss": 1, **PENALTY}, {"beta_loss": 2.5}])
def test_pieces_give_what_they_give_there(options):
    ours, other = (each.MiniBatchNMF(4, random_state=0, **options) for each in (nmfscope, theirs))
    for piece in (X[:40], X[40:41], X[41:]):
        ours = pickle.loads(pickle.dumps(ours.partial_fit(piece)))
        other.partial_fit(piece)
    assert_same(ours.components_, other.components_)
    assert ours.n_steps_ == 3
    assert_same(ours.partial_fit(0 * X).components_, other.components_)
    with pytest.raises(ValueError, match="29 features"):
        ours.partial_fit(X[:, 1:])
    with pytest.raises(ValueError, match="give no start"):
        MiniBatchNMF(4).partial_fit(0 * X)


def test_a_large_x_is_packed_a_batch_at_a_time(monkeypatch):
    whole = MiniBatchNMF(4, batch_size=32, random_state=0, tol=0, max_iter=9).fit(X)
    weights = whole.transform(X)
    monkeypatch.setattr(minibatch, "_PACKED_AT_ONCE", 1000)
    assert_same(MiniBatchNMF(**whole.get_params()).fit(X).components_, whole.components_)
    np.testing.assert_allclose(whole.transform(X), weights, rtol=1e-6)


@pytest.mark.parametrize("name", ["MiniBatchNMF", "non_negative_factorization"])
def test_signatures_are_the_same(name):
    ours, other = (inspect.signature(getattr(each, name)).parameters.values() for each in (nmfscope, theirs))
    assert [(each.name, each.default) for each in ours] == [(each.name, each.default) for each in other]


def test_a_custom_start_is_used_and_left_alone():
    generator = np.random.default_rng(0)
    W, H = generator.random((90, 3)), np.triu(generator.random((3, 30)))
    copies = W.copy(), H.copy()
    found = non_negative_factorization(X, W, H, init="custom", solver="mu", tol=0)
    assert (copies[0] == W).all() and (copies[1] == H).all() and not np.tril(found[1], -1).any()
    assert_same(found[1], theirs.non_negative_factorization(X, *copies, init="custom", solver="mu", tol=0)[1])
    assert_same(NMF(init="custom", max_iter=0).fit(X, W=W, H=H).components_, H)
    held = [each.non_negative_factorization(X, H=H, update_H=False, **PENALTY) for each in (nmfscope, theirs)]
    assert_same(held[0][0], held[1][0])
    assert (held[0][1] == H).all()


def test_earlier_arguments_keep_their_results():
    expected = nmfscope.factorize(X.T, 4, beta=1, seed=5, max_iter=30).W.T
    for loss in ({"beta": 1}, {"beta_loss": "kullback-leibler"}, {"beta": 1, "beta_loss": 1}):
        estimator = NMF(4, random_state=5, max_iter=30, **loss).fit(X)
        assert (estimator.components_ == expected).all()
    state = {
        name: value for name, value in estimator.__getstate__().items() if name not in ("solver", "alpha_W")
    }
    (opened := NMF.__new__(NMF)).__setstate__(state)
    assert (opened.transform(X) == estimator.transform(X)).all()


@pytest.mark.parametrize(
    ("options", "start", "message"),
    [
        ({"beta": 2, "beta_loss": "itakura-saito"}, {}, "different losses"),
        ({"solver": "cd", "algorithm": "mue"}, {}, "different methods"),
        ({"alpha_W": 1, "parameters": {"l1_h": 1}}, {}, "Give one of them"),
        ({"solver": "cd", "beta": 1}, {}, "solver='mu'"),
        ({"solver": "pg"}, {}, "'cd' or 'mu'"),
        ({"beta_loss": "kl"}, {}, "kullback-leibler"),
        ({"alpha_H": -1}, {}, "alpha_H is -1"),
        ({"l1_ratio": 2}, {}, "from 0 to 1"),
        ({"init": "svd"}, {}, "nndsvdar, custom"),
        ({"init": "custom"}, {}, "H is missing"),
        ({"n_components": 31, "init": "nndsvd"}, {}, r"90 x 30 \(samples x features"),
        ({"n_components": 31, "algorithm": "spa"}, {}, "90 samples x 30 features"),
        ({"init": "custom"}, {"W": np.ones((30, 2)), "H": np.ones((2, 30))}, r"give \(90, 2\)"),
    ],
)
def test_refusals_name_the_way_out(options, start, message):
    with pytest.raises(nmfscope.InputError, match=message):
        NMF(**options).fit(X, **start)


@pytest.mark.parametrize(
    "estimator", [NMF(4), NMF(4, solver="cd"), NMF(4, solver="mu"), MiniBatchNMF(4)], ids=str
)
def test_warns_only_of_a_run_cut_short(estimator, capsys):
    with pytest.warns(ConvergenceWarning, match="iterations 3 reached"):
        estimator.set_params(max_iter=3, random_state=0).fit(X)
    with warnings.catch_warnings(action="error"):
        estimator.set_params(tol=0).fit(X)
        assert not capsys.readouterr().out
        estimator.set_params(max_iter=3000, tol=1e-2, verbose=1).fit(X)
    assert capsys.readouterr().out.count("\n") > 1


@pytest.mark.parametrize(
    "estimator", [NMF(4), NMF(4, solver="cd"), NMF(4, solver="mu", max_iter=900), MiniBatchNMF(4)], ids=str
)
def test_masked_entries_are_left_out(estimator):
    mask = np.random.default_rng(0).random(X.shape) < 0.1
    masked = np.ma.array(np.where(mask, -9999, X), mask=mask)
    weights = estimator.set_params(random_state=0).fit_transform(masked)
    for found in (weights, estimator.transform(masked)):
        assert np.abs(estimator.inverse_transform(found) - X)[mask].mean() < 0.1 * X.mean()


@pytest.mark.parametrize("solver", ["cd", "mu"])
def test_the_unit_of_x_does_not_matter(solver):
    usual, tiny = (NMF(4, solver=solver, init="random", random_state=0).fit(X * unit) for unit in (1, 1e-20))
    assert_same(tiny.components_ * 1e10, usual.components_)


def test_only_the_dashboard_limits_the_rank():
    square = np.random.default_rng(0).random((260, 260))
    result = nmfscope.factorize(square, 257, max_iter=2)
    assert result.H.shape == (257, 260) and result.objective[-1] < result.objective[0]
    with pytest.raises(nmfscope.InputError, match="limit is 256"):
        Plan.served(result.data, 257, {})
    assert NMF("auto", max_iter=5).fit(X.T).components_.shape == (90, 90)
    assert NMF(max_iter=5).fit(X.T).components_.shape == (30, 90)


def test_keeps_to_the_callers_limit_on_threads():
    @nmfscope.update_rule(beta=2)
    def watched(X, W, H):
        helpers.add(pool._pool().helpers)
        return H

    for threads, expected in ((1, 0), (limit("threads"), limit("threads") - 1)):
        helpers = set()
        with threadpool_limits(threads):
            nmfscope.factorize(X, 2, algorithm=watched, max_iter=1)
        assert helpers == {expected}
