"""How kernels are compiled, and the constants they share."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numba.extending

# Untyped: Numba's annotations lack options used here, and count an intrinsic's typing context as an argument.
njit: Any = numba.njit
intrinsic: Any = numba.extending.intrinsic

TILE = 64  # samples handled together
FLOOR = 1e-10  # the least entry of a factor, once X is scaled to about 1
TINY = 1e-15  # the least entry of WH: its inverse square still fits a float32
# A missing or padding entry of a tile. Its sign marks it, and in a plain product it counts as zero.
ABSENT = -1e-20

# Sums may be reordered so that they vectorise. NaN must still spread, so that the driver sees it.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    compiled = njit(cache=True, **_OPTIONS, **options)(function)
    _drop_stale(compiled.stats.cache_path)
    return compiled


def refcount_free(function: Callable[..., Any]) -> Any:
    """A kernel that neither makes nor returns an array, and so skips the atomic counting of references to them."""
    return kernel(function, _nrt=False)


@cache
def _drop_stale(folder: str) -> None:
    """Numba checks only a kernel's own file for changes, not those of the kernels compiled into it."""
    changed = max(source.stat().st_mtime for source in Path(__file__).parent.glob("*.py"))
    for index in Path(folder).glob("*.nbi"):
        with suppress(OSError):  # another process got there first
            if index.stat().st_mtime < changed:
                index.unlink()


def inline(function: Callable[..., Any]) -> Any:
    """For helpers without reference counts, that LLVM must inline before it can vectorise the loop around them."""
    private = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(forceinline=True, _nrt=False, **private, **_OPTIONS)(function)
