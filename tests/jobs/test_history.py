"""A visitor's runs: what is kept, what follows from run to run, and what goes first when memory runs short."""

import io
from dataclasses import replace

import numpy as np
import pytest

import nmfscope
from nmfscope import InputError
from nmfscope.jobs.entry import Cause
from nmfscope.jobs.history import History
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.jobs.registry import Registry
from nmfscope.runs.plan import Plan

TABLE = nmfscope.load(
    np.kron(np.eye(3), np.ones((20, 30))) * np.random.default_rng(0).uniform(1, 1.2, (60, 90))
)


@pytest.fixture
def history():
    return History("me", Registry())


def finished(history, after=None, rank=3, **options):
    run = LiveRun(
        Plan.of(TABLE, rank, {"algorithm": "mue", "max_iter": 60, "tol": 0, **options}), pace=Pace.FULL
    )
    run.origin = "sample:any", {}
    history.keep(run, after)
    run.start()
    assert run.wait(60)
    return run


def block_of(run, name):
    return int(run.result.W[:, run.names.index(name)].argmax()) // 20


def test_a_run_says_what_changed_and_takes_the_names_of_its_matches(history):
    first = finished(history)
    first.names[:] = "ash", "", "yew"
    second = finished(history, first, seed=1)
    assert second.entry.change == "Seed 0 → 1" and history.runs() == [first, second]
    assert second.names != first.names, "choose a seed that finds the blocks in another order"
    assert all(block_of(first, name) == block_of(second, name) for name in ("ash", "yew"))
    assert finished(history, second, rank=4, seed=1).entry.change == "Components 3 → 4"
    assert History("you", history.registry).runs() == []


def test_a_deleted_run_can_come_back_for_a_while(history):
    run = finished(history)
    history.delete(run)
    assert history.runs() == [] and history.last_deleted() is run
    assert history.registry.find(run.id) is None and history.registry.fate(run.id) is Cause.DELETED
    run.entry.deleted_at -= 1000
    history.registry.sweep()
    assert history.last_deleted() is None and history.registry.fate(run.id) is Cause.DELETED
    assert finished(history).entry.number == 2 and history.news() == []


def test_replays_go_first_then_the_oldest_unpinned_runs_and_the_owner_is_told(history, monkeypatch):
    pinned = finished(history)
    pinned.entry.pinned = True
    oldest = finished(history, pinned)
    latest = finished(history, oldest)
    whole, light = latest.memory(), latest.memory() - latest.spare_memory()

    monkeypatch.setenv("NMFSCOPE_MEMORY_BYTES", str(whole + 3 * light))
    fourth = finished(history, latest)
    assert len(history.runs()) == 4 and pinned.history == [] and fourth.history
    assert "the replay of Run 1" in history.news()[0]
    history.acknowledge()

    monkeypatch.setenv("NMFSCOPE_MEMORY_BYTES", str(whole + 2 * light))
    finished(history, fourth)
    assert pinned in history.runs() and fourth in history.runs() and oldest not in history.runs()
    assert "your history lost Run 2" in history.news()[-1]
    assert history.registry.fate(oldest.id) is Cause.CROWDED_OUT

    pinned.extend(5)
    assert pinned.wait(60) and pinned.result.iterations[-1] == 65
    monkeypatch.setenv("NMFSCOPE_MEMORY_BYTES", str(light))
    before = history.runs()
    with pytest.raises(InputError, match="Unpin or delete"):
        finished(history, before[-1])
    assert history.runs() == before


def test_results_are_kept_as_they_arrive_and_download_together(history):
    results = [nmfscope.factorize(TABLE, rank, max_iter=20) for rank in (2, 3)]
    history.keep_results(map(replace, results), (None, {}), None)
    history.runs()[1].entry.title = "The good one"
    files = history.files()
    name = next(name for name in files if "good" in name)
    assert np.array_equal(nmfscope.open_run(io.BytesIO(files[name]())).W, results[1].W)
    assert len(files) == 3 and b"The good one" in files["runs.csv"]()
    assert len({run.thumbnail() for run in history.runs()}) == 2
