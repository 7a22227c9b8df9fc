"""A curve minus the best has the shape of the run, and not of where the run ended."""

import numpy as np
import pytest

import nmfscope
from nmfscope.jobs import live
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.jobs.race import race
from nmfscope.runs.look_ahead import Reference
from nmfscope.runs.plan import Plan

# With W fixed and H inside the orthant, a gradient step shrinks the error by one factor each time.
W = np.array([[1.0, 0.7], [0.7, 1.0], [0.8, 0.8]])
X = W @ (2 + np.random.default_rng(0).random((2, 50))) + 0.01 * np.random.default_rng(1).random((3, 50))
LINEAR = {"algorithm": "mu", "beta": 2, "init": (W, None), "fixed_w": True, "max_iter": 200, "tol": 0}


def assert_straight(iterations, gaps, until=200):
    slopes = (np.diff(np.log(gaps)) / np.diff(iterations))[
        (iterations[1:] > until / 2) & (iterations[1:] <= until)
    ]
    assert slopes.max() < 0 and slopes.min() > 1.25 * slopes.max()


def finished():
    run = LiveRun(Plan.of(X, 2, LINEAR), pace=Pace.FULL)
    run.start()
    assert run.wait(60)
    return run


def gaps(run):
    columns = run.curve.columns()
    return columns["iterations"], run.reference().gaps(columns["objective"])


def test_linear_convergence_is_a_straight_line_to_its_end_and_after_continuing(monkeypatch):
    monkeypatch.setattr(live, "_AHEAD_SECONDS_AT_END", 60)
    run = finished()
    assert_straight(*gaps(run))
    assert run.result.iterations[-1] == 200
    run.extend(100)
    assert run.wait(60)
    assert_straight(*gaps(run), until=300)


def test_without_time_for_a_longer_run_the_line_ends_before_it_bends(monkeypatch):
    monkeypatch.setattr(live, "_AHEAD_SECONDS_AT_END", 0)
    run = finished()
    iterations, drawn = gaps(run)
    assert 80 <= iterations[np.isfinite(drawn)][-1] < 200
    least = nmfscope.factorize(X, 2, **LINEAR | {"max_iter": 3000}).objective[-1]
    assert np.nanmin(drawn / (run.result.objective - least)) > 0.9


def test_so_it_is_in_a_race():
    band = race(X, 2, "mu,mu:h_repeats=2", beta=2, fixed_w=W, max_iter=100).bands()[1]
    assert_straight(band.x, band.median, until=100)


@pytest.mark.parametrize("true_gap", [lambda t: 0.97**t, lambda t: 1 / (1 + t), lambda t: 1 / (1 + t) ** 2])
def test_what_is_drawn_is_near_the_true_gap(true_gap):
    t = np.arange(201.0)
    drawn = Reference.of([(t, 5 + true_gap(t))], "float64").gaps(5 + true_gap(t))
    assert np.isfinite(drawn[:60]).all() and np.nanmin(drawn / true_gap(t)) > 0.65
