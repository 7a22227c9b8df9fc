import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import nmfscope
from nmfscope.runs.plan import Plan
from nmfscope.solvers.problems.dense import DenseProblem
from nmfscope.solvers.starts import STARTS
from reference import divergence, low_rank, model

X = low_rank()


def test_the_curve_is_parallel_arrays_from_the_start_to_the_last_iterate():
    generator = np.random.default_rng(0)
    W, H = generator.random((30, 4)), generator.random((4, 90))
    result = nmfscope.factorize(
        X, 4, algorithm="mue", beta=1.5, init=(W, H), max_iter=23, tol=0, record_every=10
    )
    assert list(result.iterations) == [0, 10, 20, 23] and result.stop_reason == "max_iter"
    assert result.seconds[0] == 0 and (np.diff(result.seconds) > 0).all()
    assert result.objective[0] == pytest.approx(divergence(X, W @ H, 1.5))
    assert result.objective[-1] == pytest.approx(divergence(X, model(result), 1.5))


def test_iterate_is_the_same_run_and_its_frames_stay_as_they_were():
    frames = list(nmfscope.iterate(X, 4, algorithm="e-a-hals", max_iter=12))
    assert [frame.iteration for frame in frames] == list(range(13))
    for count in (3, 12):
        result = nmfscope.factorize(X, 4, algorithm="e-a-hals", max_iter=count)
        np.testing.assert_array_equal(frames[count].W, result.W)
        assert frames[count].objective == result.objective[-1]
    assert {"weight", "restart", "h_steps", "w_steps"} <= frames[-1].diagnostics.keys()


def test_the_tolerance_stops_at_the_same_place_however_the_run_is_recorded():
    every, rarely = (
        nmfscope.factorize(X, 4, tol=1e-4, max_iter=5000, record_every=each) for each in (1, 999)
    )
    assert every.stop_reason == rarely.stop_reason == "tol" and every.iterations[-1] == rarely.iterations[-1]
    assert (
        abs(every.objective[-1] / every.objective[-11] - 1)
        <= 1e-4
        < abs(every.objective[-11] / every.objective[-21] - 1)
    )


def test_the_time_limit_stops_the_run():
    result = nmfscope.factorize(X, 4, max_iter=10**9, tol=0, max_seconds=0.01)
    assert result.stop_reason == "max_seconds" and result.seconds[-1] >= 0.01


def test_divergence_keeps_the_last_good_frame(monkeypatch):
    good = nmfscope.factorize(X, 4, algorithm="mu", beta=1, max_iter=3)
    step, calls = DenseProblem.mu_iteration, iter(range(100))
    monkeypatch.setattr(
        DenseProblem,
        "mu_iteration",
        lambda *given: [
            each * (np.nan if call > 2 else 1) for call in [next(calls)] for each in step(*given)
        ],
    )
    with pytest.warns(RuntimeWarning, match="stopped being finite"):
        result = nmfscope.factorize(X, 4, algorithm="mu", beta=1)
    assert result.stop_reason == "diverged" and result.iterations[-1] == 3
    np.testing.assert_array_equal(result.W, good.W)


@pytest.mark.parametrize("init", STARTS)
def test_every_start_leads_to_a_good_fit(init):
    assert nmfscope.factorize(X, 4, init=init).objective[-1] == pytest.approx(0.23, abs=0.03)


def test_nndsvd_is_that_of_scikit_learn():
    from sklearn.decomposition._nmf import _initialize_nmf

    W, H = _initialize_nmf(X, 4, "nndsvd", random_state=0)
    np.testing.assert_allclose(model(nmfscope.factorize(X, 4, init="nndsvd", max_iter=0)), W @ H, rtol=1e-4)


def test_the_seed_sets_the_start():
    assert not np.allclose(*(nmfscope.factorize(X, 4, seed=seed, max_iter=0).W for seed in (0, 1)))


def test_the_kkt_residual_vanishes_at_a_solution():
    def residual(iterations):
        driver = Plan.of(X, 4, {"algorithm": "e-a-hals", "max_iter": iterations, "tol": 0}).start()
        driver.finish()
        return driver.kkt_residual()

    assert residual(2000) < 1e-7 and residual(1) > 1e-3


def test_float32_restarts_do_not_misfire_near_an_exact_fit():
    exact = low_rank(100, 1500, noise=0)
    result = nmfscope.factorize(exact, 4, algorithm="e-a-hals", max_iter=600, tol=0)
    assert result.W.dtype == np.float32
    assert np.linalg.norm(exact - model(result)) / np.linalg.norm(exact) < 2e-5


def test_overlapping_runs_get_what_they_get_alone_and_give_blas_its_threads_back():
    large, before = low_rank(100, 3000), threadpoolctl.threadpool_info()

    def solve(seed):
        return nmfscope.factorize(large, 8, algorithm="mue", beta=1, seed=seed, max_iter=20).H

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(solve, range(4))), [solve(seed) for seed in range(4)])
    assert threadpoolctl.threadpool_info()[: len(before)] == before


def test_the_number_of_threads_changes_no_digit():
    code = "import nmfscope, numpy; X = numpy.random.default_rng(0).random((100, 3000)); "
    code += "print(nmfscope.factorize(X, 8, algorithm='mue', beta=1, max_iter=20).W.tobytes().hex())"
    one, five = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"NMFSCOPE_THREADS": count})
        for count in "15"
    )
    assert one == five
