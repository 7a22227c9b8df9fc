"""On a Dask cluster of two workers on loopback: what an iteration costs, and what losing a worker does."""

import os
import time

import dask.array
import numpy as np
import psutil
from distributed import Client, LocalCluster

import nmfscope
from measuring import describe_machine, heading, row

FEATURES, RANK, ITERATIONS = 200, 10, 10
METHODS = {"mue, β = 1": {"algorithm": "mue", "beta": 1}, "e-a-hals": {"algorithm": "e-a-hals"}}


def matrix(samples, blocks):
    generator = dask.array.random.default_rng(0)
    H = generator.random((RANK, samples), np.float32, chunks=(-1, -(-samples // blocks)))
    return np.random.default_rng(0).random((FEATURES, RANK), np.float32) @ H**4


def moved_bytes(client):
    return sum(client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total).values())


def an_iteration(X, options, client):
    """Milliseconds on the run's clock and of the processor in this process, and the bytes that workers sent."""
    frames = nmfscope.iterate(X, RANK, max_iter=2 * ITERATIONS, record_every=ITERATIONS, tol=0, **options)
    next(frames)
    first, used, moved = next(frames), time.process_time(), moved_bytes(client)
    seconds = next(frames).seconds - first.seconds
    totals = 1000 * seconds, 1000 * (time.process_time() - used), moved_bytes(client) - moved
    return np.array(totals) / ITERATIONS


def killing_a_worker(X, options, client, at):
    """The seconds of a whole run, and its last frame. The worker that holds most gets no time to hand anything over."""
    started = time.perf_counter()
    for frame in nmfscope.iterate(X, RANK, **options):
        if frame.iteration == at:
            held = client.has_what()
            psutil.Process(client.run(os.getpid)[max(held, key=lambda worker: len(held[worker]))]).kill()
    return time.perf_counter() - started, frame


def iterations(client):
    columns = "method", "samples", "blocks", "ms", "in memory here", "client and scheduler, processor ms"
    heading(f"An iteration, with {FEATURES} features at rank {RANK}", *columns, "kB from the workers")
    for name, options in METHODS.items():
        for samples, blocks in [(2048, 2), (2048, 16), (500_000, 4)]:
            X = matrix(samples, blocks)
            there, used, moved = an_iteration(X, options, client)
            here = an_iteration(X.compute(scheduler="sync"), options, client)[0]
            times = (f"{each:.1f}" for each in (there, here, used))
            row(name, f"{samples:,}", blocks, *times, f"{moved / 1000:.0f}")


def a_loss(client):
    heading(
        "A worker killed halfway through 40 iterations of mue", "time, over undisturbed", "W and H off by"
    )
    X, options = (
        matrix(100_000, 4),
        {"algorithm": "mue", "beta": 1, "max_iter": 40, "record_every": 20, "tol": 0},
    )
    here = nmfscope.factorize(X.compute(scheduler="sync"), RANK, **options)
    (usual, _), (seconds, there) = (killing_a_worker(X, options, client, at) for at in (None, 20))
    pairs = (there.W, here.W), (there.H, here.H)
    row(
        f"{seconds / usual:.1f}x",
        f"{max(abs(ours - local).max() / local.max() for ours, local in pairs):.0e}",
    )


if __name__ == "__main__":
    describe_machine()
    place = {
        "host": "127.0.0.1",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **place) as cluster,
        Client(cluster) as client,
    ):
        iterations(client)
        a_loss(client)
