"""Our own thread pool. Work is cut into chunks by its size alone, so results don't depend on the cores.

Numba's `parallel=True` is no option: without OpenMP it aborts the process when two runs overlap.
"""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import TILE, inline, intrinsic
from nmfscope.limits import limit

_WORTH_A_THREAD = 1_500_000  # multiply-adds: about the time it takes to wake one


@intrinsic
def _fetch_and_increment(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), generate


@inline
def _boundary(chunk: int, chunks: int, items: int) -> int:
    """Chunks shrink steadily, so that no thread is left long with the last one. None is empty."""
    return min(items * chunk * (2 * chunks - chunk) // chunks**2, items - chunks + chunk)


@inline
def claim(cursor: Array, items: int) -> tuple[int, int, int]:
    """The next free chunk and its range of `items`. The chunk is -1 when none is left."""
    chunk, chunks = _fetch_and_increment(cursor), cursor[1]
    return (
        (chunk if chunk < chunks else -1),
        _boundary(chunk, chunks, items),
        _boundary(chunk + 1, chunks, items),
    )


def count_tiles(samples: int) -> int:
    return -(-samples // TILE)


def count_chunks(samples: int) -> int:
    """Enough to share out evenly, few enough to add up cheaply."""
    tiles = count_tiles(samples)
    return min(tiles, 32, max(tiles // 4, 4))


class _Share:
    """An offer to help with one kernel call. It is withdrawn if no thread took it in time."""

    def __init__(self, call: Callable[[], None]) -> None:
        self.call = call
        self.error: Exception | None = None
        self.taken = threading.Lock()
        self.done = threading.Lock()
        self.done.acquire()

    def take(self) -> None:
        if self.taken.acquire(blocking=False):
            try:
                self.call()
            except Exception as error:
                self.error = error
            self.done.release()

    def close(self) -> None:
        if not self.taken.acquire(blocking=False):
            self.done.acquire()
        del self.call  # an idle thread holds its last share, and must not hold X with it
        if self.error:
            raise self.error


class _Pool:
    def __init__(self) -> None:
        self.offers: SimpleQueue[_Share] = SimpleQueue()
        self.helpers = limit("threads") - 1
        for _ in range(self.helpers):
            threading.Thread(target=self._help, daemon=True, name="nmfscope-kernel").start()

    def _help(self) -> None:
        while True:
            self.offers.get().take()


_pools: dict[int, _Pool] = {}  # by process: a fork inherits no threads
_starting = threading.Lock()


def _pool() -> _Pool:
    process = os.getpid()
    if process not in _pools:
        with _starting:
            if process not in _pools:
                _pools[process] = _Pool()
    return _pools[process]


def share_out(kernel: Callable[..., None], chunks: int, work: int, *arguments: Any) -> None:
    """Call `kernel(cursor, *arguments)` here and on idle threads; each claims chunks until none is left."""
    cursor = np.array([0, chunks], dtype=np.int64)
    pool = _pool()
    wanted = min(pool.helpers, chunks - 1, work // _WORTH_A_THREAD)
    shares = [_Share(lambda: kernel(cursor, *arguments)) for _ in range(wanted)]
    for share in shares:
        pool.offers.put(share)
    try:
        kernel(cursor, *arguments)
    finally:
        for share in shares:
            share.close()
