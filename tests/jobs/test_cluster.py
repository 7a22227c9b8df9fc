"""A real scheduler and two worker processes, on loopback."""

import subprocess
import sys

import dask.array
import numpy as np
import pytest
from distributed import Client

import nmfscope
from chromium import free_port
from nmfscope import InputError
from nmfscope.jobs import cluster as cluster_module
from nmfscope.jobs.executors import executor
from nmfscope.jobs.race import race
from nmfscope.runs.plan import Plan
from nmfscope.studies.rank_scan import scan_ranks
from nmfscope.studies.several_starts import several_starts
from nmfscope.studies.tasks import Threads
from nmfscope.workers import in_this_version
from reference import low_rank

X = low_rank()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("dask")
    address = f"tcp://127.0.0.1:{port}"

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    scheduler = launch("scheduler", "--port", str(port))
    workers = {
        name: launch("worker", address, "--name", name, "--nthreads", "1", "--no-nanny") for name in "ab"
    }
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers
    finally:
        for process in (*workers.values(), scheduler):
            process.kill()
            process.wait()


def test_a_rule_of_ones_own_travels_to_the_workers(cluster):
    @nmfscope.update_rule(beta=2)
    def lee_seung(X, W, H):
        return H * (W.T @ X) / np.maximum(W.T @ W @ H, 1e-30)

    there = race(X, 4, [lee_seung.extrapolated(), "mue"], seeds=2, max_iter=20, scheduler=cluster[0])
    np.testing.assert_allclose(*np.array(there.curves)[:, :, 2], rtol=1e-7)
    assert there.workers[0].startswith("worker")


def test_a_race_is_the_same_as_here_and_says_whose_seconds_they_are(cluster):
    here, there = (race(X, 4, "mu,mue", seeds=6, max_iter=40, scheduler=each) for each in (None, cluster[0]))
    np.testing.assert_array_equal(np.array(there.curves)[:, :, 2], np.array(here.curves)[:, :, 2])
    assert there.workers == ["worker a", "worker b"]
    assert "different workers" in " ".join(there.notes()) and "worker" not in " ".join(here.notes())


def test_a_rank_scan_is_the_same_as_here_through_the_servers_setting(cluster, monkeypatch):
    data = nmfscope.load(X, kind="matrix")
    here = scan_ranks(data, 3)
    monkeypatch.setenv("NMFSCOPE_SCHEDULER", cluster[0])
    assert isinstance(executor(), cluster_module.Cluster)
    np.testing.assert_array_equal(scan_ranks(data, 3, executor=executor()).held_out, here.held_out)


def test_the_data_reaches_each_worker_once(cluster):
    def identify(shared, task, report):
        import uuid

        return shared.setdefault("copy", uuid.uuid4().hex)

    outcomes = list(executor(cluster[0]).map(identify, {}, range(20)))
    assert len({each.value for each in outcomes}) == len({each.worker for each in outcomes}) <= 2


def test_a_worker_of_another_version_is_a_message(cluster):
    def claim(version):
        import nmfscope

        nmfscope.__version__ = version

    with Client(cluster[0], set_as_default=False) as client:
        one = list(client.nthreads())[:1]
        client.run(claim, "0.0.1", workers=one)
        try:
            message = f"{one[0]} has nmfscope 0.0.1, and this machine has {nmfscope.__version__}"
            with pytest.raises(InputError, match=message):
                several_starts(Plan.of(X, 4, {}), 2, executor(cluster[0]))
            with client.as_current(), pytest.raises(InputError, match=message):
                nmfscope.factorize(dask.array.from_array(X), 4)
            with pytest.raises(InputError, match=message):  # as if it had joined later
                client.submit(in_this_version(int), workers=one).result()
        finally:
            client.run(claim, nmfscope.__version__)


def test_several_starts_finish_the_same_when_a_worker_is_ended_midway(cluster):
    address, workers = cluster
    plan, ended_at = Plan.of(X, 4, {"algorithm": "mue", "beta": 1, "max_iter": 600, "tol": 0}), []

    def end_a_worker(done):
        if done > 0 and not ended_at:
            workers["a"].kill()
            ended_at.append(done)

    there, here = (
        several_starts(plan, 16, executor(address), end_a_worker),
        several_starts(plan, 16, Threads(1)),
    )
    assert ended_at[0] < 1
    np.testing.assert_array_equal(there.objectives, here.objectives)
    np.testing.assert_array_equal(there.best.W, here.best.W)


def test_no_scheduler_is_a_message(monkeypatch):
    monkeypatch.setattr(cluster_module, "_PATIENCE_SECONDS", 0.2)
    with pytest.raises(InputError, match="No Dask scheduler answered"):
        several_starts(Plan.of(X, 4, {}), 2, executor(f"tcp://127.0.0.1:{free_port()}"))
