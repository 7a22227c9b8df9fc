"""One factorization of a Dask array, on a scheduler and workers that the test starts on loopback."""

import time

import dask.array
import numpy as np
import pytest
from distributed import Client, LocalCluster, Worker

import nmfscope
from nmfscope import InputError, workers
from nmfscope.blocks import Blocks
from nmfscope.jobs.executors import executor
from nmfscope.solvers.problems import cluster
from nmfscope.solvers.problems.spread import Spread
from reference import low_rank

X = low_rank(12, 200)


@pytest.fixture(scope="module")
def _running():
    """Workers in this process start at once, and still talk over TCP."""
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "scheduler_port": 0}
    place["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, silence_logs=50, **place) as local,
        Client(local) as client,
    ):
        yield client


@pytest.fixture
def client(_running, monkeypatch):
    _running.cluster.scale(2)
    _running.wait_for_workers(2, timeout=60)
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.5)
    return _running


def spread_out(values=X):
    return dask.array.from_array(values, ((5, 7), (70, 1, 129)))


def assert_same(found, expected):
    np.testing.assert_allclose(found.objective, expected.objective, rtol=1e-8)
    assert found.restarts == expected.restarts
    np.testing.assert_array_equal(found.diagnostics.get("h_steps"), expected.diagnostics.get("h_steps"))
    for ours, theirs in ((found.W, expected.W), (found.H, expected.H)):
        assert type(ours) is np.ndarray
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * theirs.max())


def end_workers(client, count):
    """Without the handing over of data that a worker does when it retires."""
    holders = sorted(client.cluster.workers.items(), key=lambda each: -len(each[1].data))
    for name, worker in holders[:count]:
        del client.cluster.worker_spec[name], client.cluster.workers[name]
        client.sync(Worker.close, worker, executor_wait=False)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "mue", "beta": 1},
        {"algorithm": "mue", "beta": 2, "safeguard": 0.1, "directions": "both", "max_iter": 4},
        {"algorithm": "mu", "beta": 0.5, "l1_h": 0.1, "max_iter": 2},
        {"algorithm": "e-a-hals", "weight_start": 0.95},
        {"algorithm": "hals", "fixed_w": True, "init": (X[:, :3], None), "record_every": 50},
        {"algorithm": "a-hals", "fixed_w": [1], "init": (X[:, :3], X[:3]), "l1_w": 0.1, "max_iter": 2},
    ],
    ids=lambda options: options["algorithm"],
)
def test_x_and_h_stay_on_the_workers_and_the_numbers_are_the_local_ones(client, options, monkeypatch):
    options = {"max_iter": 10, "record_every": 5, **options}
    expected, gathered, gather = nmfscope.factorize(X, 3, **options), [], Spread.__array__
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "100")
    monkeypatch.setattr(Spread, "__array__", lambda *given: gathered.append(1) or gather(*given))
    for name in ("__array__", "__getitem__"):
        monkeypatch.setattr(Blocks, name, lambda *_: pytest.fail("X was fetched"))
    assert_same(nmfscope.factorize(spread_out(), 3, **options), expected)
    assert len(gathered) == 1  # for the result


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_faults_are_mended_on_the_workers_and_many_terms_are_added_there(client, monkeypatch):
    monkeypatch.setattr(cluster, "_FAN_IN", 2)
    faulty = X.copy()
    faulty[3], faulty[:, 9], faulty[1, 5], faulty[2, 150], faulty[4, 99] = 0, 0, np.nan, np.inf, -0.1
    found, expected = (nmfscope.factorize(each, 3, max_iter=3) for each in (spread_out(faulty), faulty))
    assert_same(found, expected)
    assert found.notes == expected.notes


@pytest.mark.parametrize("options", [{"algorithm": "anls"}, {"algorithm": "mu", "init": "spa"}])
def test_other_methods_and_starts_work_too(client, options):
    found, expected = (nmfscope.factorize(each, 2, max_iter=2, **options) for each in (spread_out(), X))
    assert_same(found, expected)
    assert ("H is held on this machine" in " ".join(found.notes)) == (options["algorithm"] == "anls")


def test_a_sweep_over_a_file_that_is_too_large_to_send_is_a_message(client, tmp_path, monkeypatch):
    np.save(tmp_path / "X.npy", X)
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "1000")
    with pytest.raises(InputError, match="without a scheduler"):
        nmfscope.race(np.load(tmp_path / "X.npy", "r"), 3, ["mu", "mue"], scheduler=client.scheduler.address)


def test_losing_a_worker_costs_only_time(client):
    options = {"algorithm": "mue", "beta": 1, "max_iter": 8, "record_every": 4}
    for frame in nmfscope.iterate(spread_out(), 3, **options):
        if frame.iteration == 4:
            end_workers(client, 1)
    assert len(client.nthreads()) == 1
    np.testing.assert_allclose(frame.H, nmfscope.factorize(X, 3, **options).H, rtol=1e-7)


def test_losing_every_worker_is_a_message(client):
    frames = nmfscope.iterate(spread_out(), 3)
    end_workers(client, 2)
    with pytest.raises(InputError, match="has had no workers"):
        list(frames)


def test_a_sweep_that_loses_every_worker_is_a_message(client):
    def work(shared, task, report):
        time.sleep(0.2)

    with pytest.raises(InputError, match="has had no workers"):
        list(executor(client.scheduler.address).map(work, None, range(50), lambda *_: end_workers(client, 2)))
