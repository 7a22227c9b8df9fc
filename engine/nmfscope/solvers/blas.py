"""Holds BLAS to one thread while any solver steps. Its idle threads spin, and would take our pool's cores.

Meanwhile our pool keeps to the limit that the caller had set on BLAS or OpenMP, as joblib and threadpoolctl do.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from nmfscope.kernels.pool import _pool
from nmfscope.limits import DEFAULTS, limit

_lock = threading.Lock()
_holders = 0
_before: list[int] = []


@cache
def _libraries(api: str = "blas") -> list[Any]:
    return ThreadpoolController().select(user_api=api).lib_controllers


def _is_dask_task() -> bool:
    """Dask sets every worker's BLAS to one thread unasked, and our workers are meant to use their cores."""
    with suppress(KeyError, AttributeError, ValueError):
        return bool(sys.modules["distributed"].get_worker())
    return False


def _allowed_threads() -> int:
    counts = [*_before, *(library.get_num_threads() for library in _libraries("openmp"))]
    if not counts:  # Apple's BLAS can't be asked
        counts = [int(text) for text in [os.environ.get("OMP_NUM_THREADS", "")] if text.isdigit()]
    lowered = [count for count in counts if count and count < DEFAULTS["threads"]]
    return min([limit("threads"), *([] if lowered and _is_dask_task() else lowered)])


def _set_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # In threadpoolctl 3.8, OpenBLAS obeys only the first thread that set it, until that one lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Counted, because the setting is process-wide and runs overlap."""
    global _holders
    with _lock:
        _holders += 1
        if _holders == 1:
            _before[:] = [library.get_num_threads() for library in _libraries()]
            _pool().helpers = _allowed_threads() - 1
            for library in _libraries():
                _set_threads(library, 1)
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _pool().helpers = limit("threads") - 1
                for library, threads in zip(_libraries(), _before, strict=True):
                    _set_threads(library, threads)
