"""Identical runs of a sample: computed once, and each steered alone."""

import gc
import weakref

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope.jobs.drivers import Drivers
from nmfscope.jobs.job import Status
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.runs.plan import Plan
from nmfscope.solvers.problems.dense import DenseProblem
from reference import low_rank

DATA = nmfscope.load(low_rank())
OPTIONS = {"algorithm": "mue", "beta": 1.0, "tol": 0, "max_iter": 200}


@pytest.fixture
def steps(monkeypatch):
    """Grows by one with each step of a run or its twin."""
    nmfscope.factorize(DATA, 4, **OPTIONS), nmfscope.factorize(DATA, 4, **OPTIONS | {"algorithm": "mu"})
    taken, step = [], DenseProblem.mu_iteration
    monkeypatch.setattr(DenseProblem, "mu_iteration", lambda *given: (taken.append(1), step(*given))[1])
    monkeypatch.setattr(Pace, "delay", lambda *_: 0.0)
    monkeypatch.setattr(LiveRun, "_look_ahead", lambda *_: None)
    return taken


@pytest.fixture
def begun(steps, monkeypatch):
    """Makes a run that is paused at its start."""
    runs, begin = [], LiveRun._begin
    monkeypatch.setattr(LiveRun, "_begin", lambda run: (begin(run), run.pause()))

    def begun(source="sample:any", data=DATA, **changes):
        run = LiveRun(Plan.of(data, 4, OPTIONS | changes))
        run.origin = source, {}
        run.start()
        runs.append(run)
        assert run.wait(60) and run.frame.iteration == 0
        return run

    yield begun
    for run in runs:
        run.stop()
        run.wait(60)
        run.lighten()


def step(*runs, times=1):
    for _ in range(times):
        for run in runs:
            run.step()
        assert all(run.wait(60) for run in runs)


def finish(run):
    run.resume()
    assert run.wait(60) and run.status is Status.DONE


def assert_as_alone(run, iterations, **changes):
    options = OPTIONS | {"max_iter": iterations, "record_every": 1} | changes
    alone, plain = (nmfscope.factorize(DATA, 4, **options | {"algorithm": name}) for name in ("mue", "mu"))
    np.testing.assert_array_equal(run.result.W, alone.W)
    np.testing.assert_array_equal(run.result.objective, alone.objective)
    np.testing.assert_array_equal(run.twin_curve.columns()["objective"], plain.objective)
    assert run.result.relative_error == alone.relative_error and (np.diff(run.result.seconds) > 0).all()


def test_identical_runs_take_each_step_once_and_a_latecomer_sees_them_all(begun, steps):
    first = begun(max_iter=70)
    step(first, times=20)
    others = begun(max_iter=70), begun(max_iter=70)
    for run in (first, *others):
        run.resume()
    assert all(run.wait(60) for run in (first, *others)) and len(steps) == 2 * 70
    for run in (first, *others):
        assert_as_alone(run, 70)
        assert run.iterates == first.iterates and run.history[0].iteration == 0


@pytest.mark.parametrize(
    "changes",
    [{"seed": 1}, {"source": None}, {"data": nmfscope.load(2 * low_rank())}, {"max_iter": 199}],
    ids=["a seed", "an upload", "other data", "a length"],
)
def test_runs_that_differ_share_nothing(begun, steps, changes):
    runs = begun(), begun(**changes)
    step(*runs, times=3)
    assert len(steps) == 2 * 2 * 3 and runs[0].iterates != runs[1].iterates


def test_each_is_paused_stopped_and_continued_alone_and_keeps_its_digits(begun):
    paused, stopped, hurried, left_alone = runs = [begun() for _ in range(4)]
    step(*runs, times=5)
    stopped.stop()
    hurried.pace = Pace.FULL
    finish(hurried)
    finish(left_alone)
    assert stopped.wait(60) and (stopped.result.stop_reason, left_alone.result.stop_reason) == (
        "user",
        "max_iter",
    )
    assert_as_alone(left_alone, 200)
    np.testing.assert_array_equal(hurried.result.W, left_alone.result.W)
    assert_as_alone(paused, 5)
    step(paused)  # which is no longer kept
    assert paused.status is Status.PAUSED
    assert_as_alone(paused, 6)
    for run, end in [(stopped, 15), (left_alone, 210)]:
        run.extend(10)
        assert run.wait(60)
        assert_as_alone(run, end)


def test_the_kept_steps_are_counted_and_bounded_and_go_with_the_last_run(begun):
    behind, ahead = begun(), begun()
    step(ahead, times=30)
    kept = sum(behind.shared_memory.values())
    assert (
        kept >= 31 * behind.plan.frame_bytes() and behind.shared_memory.keys() == ahead.shared_memory.keys()
    )
    finish(ahead)
    assert sum(behind.shared_memory.values()) < kept / 5
    behind.stop()
    behind.wait(60)
    gc.disable()
    try:
        problem = weakref.ref(ahead._driver.problem)
        behind.lighten()
        assert problem()
        ahead.lighten()
        assert not problem()
    finally:
        gc.enable()


def test_a_sparse_run_has_the_same_digits_beside_its_twin_and_its_longer_run():
    X = sparse.random_array((300, 900), density=0.05, rng=0, dtype=np.float32)
    plan = Plan.of(X, 4, OPTIONS | {"max_iter": 20})
    drivers, alone = Drivers.start(plan, plan.settings.plain_twin()), plan.start()
    alone.finish()
    while not drivers.main.stop_reason:
        drivers.advance(record=True)
        drivers.look_ahead()
    np.testing.assert_array_equal(drivers.main.frame.W, alone.frame.W)


def test_a_failed_step_fails_only_the_run_that_took_it(begun, monkeypatch):
    failing, other = begun(), begun()
    with monkeypatch.context() as patch:
        patch.setattr(DenseProblem, "mu_iteration", lambda *_: 1 / 0)
        step(failing)
    assert failing.status is Status.FAILED and "ZeroDivisionError" in failing.error
    finish(other)
    assert_as_alone(other, 200)
