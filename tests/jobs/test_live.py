"""Background runs. Waiting is for a state, never for a time."""

import gc
import threading
import time
import tracemalloc
import weakref

import numpy as np
import pytest

import nmfscope
from nmfscope import InputError
from nmfscope.jobs.job import Call, Status
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.jobs.registry import Registry
from nmfscope.runs.plan import Plan
from nmfscope.solvers.problems.dense import DenseProblem
from reference import low_rank

X = low_rank()
OPTIONS = {"algorithm": "mue", "beta": 1.0, "tol": 0}


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def start():
    jobs = []

    def start(job=None, pace=Pace.FULL, max_iter=10**8):
        job = job or LiveRun(Plan.of(X, 4, OPTIONS | {"max_iter": max_iter}), pace=pace)
        jobs.append(job)
        job.start()
        return job

    yield start
    for job in jobs:
        job.stop()
        assert job.wait(60)


def alone(iterations, **changes):
    return nmfscope.factorize(X, 4, max_iter=iterations, record_every=1, **OPTIONS | changes)


def under_way(run):
    until(lambda: run.frame and run.frame.iteration > 2)
    return run


def test_pause_step_resume_and_stop_change_no_digit_and_may_be_called_twice(start):
    run = under_way(start())
    run.pause()
    run.pause()
    assert run.wait(60) and run.status is Status.PAUSED
    paused_at = run.frame.iteration
    run.step()
    assert run.wait(60) and run.status is Status.PAUSED
    assert run.frame.iteration == run.result.iterations[-1] == paused_at + 1
    run.resume()
    run.resume()
    until(lambda: run.frame.iteration > paused_at + 20)
    run.stop()
    run.stop()
    assert run.wait(60) and run.status is Status.DONE and run.result.stop_reason == "user"
    np.testing.assert_array_equal(run.result.W, alone(int(run.result.iterations[-1])).W)


def test_continuing_is_the_same_as_never_having_stopped(start):
    run = start(max_iter=30)
    run.wait(60)
    run.pace = Pace.SLOW
    run.extend(20)
    run.extend(20)
    run.pace = Pace.FULL
    assert run.wait(60)
    np.testing.assert_array_equal(run.result.H, alone(50).H)
    assert run.result.kkt_residual > 0


def test_the_twin_runs_from_the_same_start_and_the_lead_is_counted(start, monkeypatch):
    monkeypatch.setattr(Pace, "delay", lambda *_: 0.0)
    run = start(pace=Pace.WATCH, max_iter=100)
    run.wait(60)
    plain = alone(100, algorithm="mu").objective
    np.testing.assert_array_equal(run.twin_curve.columns()["objective"], plain)
    lead = run.lead()
    assert (lead.reached_at, lead.of, lead.exact) == (np.argmax(alone(100).objective <= plain[-1]), 100, True)
    assert lead.reached_at < 70


@pytest.mark.parametrize(("total", "seconds"), [(100, 4.5), (200, 9), (2000, 9)])
def test_a_watched_run_has_twenty_iterates_a_second_and_is_slowest_at_first(total, seconds):
    delays = [Pace.WATCH.smooth_delay(done, total) for done in range(total)]
    assert sum(delays) == pytest.approx(seconds, rel=0.05) and total / sum(delays) > 20
    assert sum(Pace.WATCH.delay(done, total) for done in range(total)) == pytest.approx(9, rel=0.05)
    assert delays == sorted(delays, reverse=True) and delays[0] > 1.9 * delays[-1]


def test_the_history_is_bounded_and_denser_early(start):
    run = start(max_iter=3000)
    run.wait(60)
    kept = [frame.iteration for frame in run.history]
    assert len(kept) <= 48 and (kept[0], kept[-1]) == (0, 3000)
    assert sum(each <= 300 for each in kept) > len(kept) / 2
    np.testing.assert_array_equal(run.history[10].W, alone(kept[10]).W)


def test_a_failure_is_a_message_and_keeps_the_last_good_frame(start, monkeypatch):
    run = under_way(start())
    monkeypatch.setattr(DenseProblem, "mu_iteration", lambda *_: 1 / 0)
    assert run.wait(60) and run.status is Status.FAILED
    monkeypatch.undo()
    assert "ZeroDivisionError" in run.error and not run.can_continue
    np.testing.assert_array_equal(run.result.W, alone(run.frame.iteration).W)


def test_jobs_beyond_the_limit_wait_in_order_and_idle_ones_hold_no_core(start, monkeypatch):
    monkeypatch.setenv("NMFSCOPE_RUNS_AT_ONCE", "1")
    paced, paused = under_way(start(pace=Pace.WATCH, max_iter=10**5)), under_way(start())
    paused.pause()
    paused.wait(60)
    entered, release, order = threading.Event(), threading.Event(), []
    holder = start(Call(lambda report: (entered.set(), release.wait(60))))
    assert entered.wait(60)
    until(lambda: paced.place == 1)
    waiting = []
    for place in (2, 3):
        waiting.append(start(Call(lambda report, place=place: order.append(place))))
        until(lambda place=place: waiting[-1].place == place)
    assert waiting[0].status is Status.WAITING and not order
    release.set()
    assert all(job.wait(60) for job in (holder, *waiting)) and order == [2, 3]


def test_a_run_at_full_speed_starves_nobody(start, monkeypatch):
    monkeypatch.setenv("NMFSCOPE_RUNS_AT_ONCE", "1")
    endless = under_way(start())
    assert start(max_iter=10).wait(60) and endless.busy


def test_a_run_that_nobody_watches_pauses_resumes_when_watched_and_expires(start):
    registry, run = Registry(), under_way(start())
    registry.add(run)
    run.watched_at -= 200
    assert run.wait(60) and run.status is Status.PAUSED
    rested_at = run.frame.iteration
    registry.sweep()
    assert registry.find(run.id) is run
    until(lambda: run.frame.iteration > rested_at)
    run.watched_at -= 90_000
    registry.sweep()
    assert registry.find(run.id) is None
    until(lambda: run.status is Status.DONE)


def test_a_replaced_run_is_freed_without_the_cycle_collector():
    registry, run = Registry(), LiveRun(Plan.of(X, 4, OPTIONS), pace=Pace.FULL)
    registry.add(run)
    run.start()
    run.wait(60)
    gc.disable()
    try:
        problem, identifier = weakref.ref(run._driver.problem), run.id
        del run
        registry.add(Call(print), replacing=identifier)
        until(lambda: problem() is None)
    finally:
        gc.enable()


def test_the_memory_budget_drops_idle_runs_and_refuses_rather_than_drop_watched_ones(monkeypatch):
    monkeypatch.setenv("NMFSCOPE_MEMORY_BYTES", "100")
    registry, (idle, watched, new, too_many) = Registry(), (Call(print, memory=40) for _ in range(4))
    registry.add(idle)
    registry.add(watched)
    idle.watched_at -= 100
    registry.add(new)
    assert registry.find(idle.id) is None
    with pytest.raises(InputError, match="NMFSCOPE_MEMORY_BYTES"):
        registry.add(too_many)
    with pytest.raises(InputError):
        registry.add(Call(print, memory=70), replacing=new.id)
    assert registry.find(watched.id) is watched and registry.find(new.id) is new


@pytest.mark.parametrize(("dtype", "reached_at"), [("float32", 1), ("float64", None)])
def test_a_run_is_not_behind_its_twin_by_rounding_alone(dtype, reached_at):
    run = LiveRun(Plan.of(X, 4, OPTIONS | {"dtype": dtype}))
    for curve, last in [(run.curve, 1 + 1e-7), (run.twin_curve, 1.0)]:
        curve.rows += [{"iterations": 0, "objective": 2.0}, {"iterations": 1, "objective": last}]
    assert run.lead().reached_at == reached_at


@pytest.mark.parametrize(
    ("sample", "options"),
    [
        ("orl-faces", {"size": 40}),
        ("trio", {"segment": "0-6"}),
        ("state-of-the-union", {"max_words": 2000}),
        ("mixed-scene", {"bin": 2}),
    ],
)
def test_the_budget_counts_what_a_run_really_holds(sample, options, start, monkeypatch):
    monkeypatch.setattr(Pace, "delay", lambda *_: 0.0)

    def finished():
        run = LiveRun(Plan.of(nmfscope.load(f"sample:{sample}", **options), 8, {"max_iter": 60, "tol": 0}))
        run.origin = f"sample:{sample}", options
        assert start(run).wait(120)
        return run

    finished()  # whatever is imported or compiled on the way belongs to no run
    tracemalloc.start()
    run = finished()
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held <= run.memory() <= 1.6 * held
