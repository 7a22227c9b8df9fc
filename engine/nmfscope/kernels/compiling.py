"""How kernels are compiled, and the constants they share."""

from collections.abc import Callable
from typing import Any

from numba import njit

TILE = 64  # samples handled together
FLOOR = 1e-10  # the least entry of a factor, once X is scaled to about 1
TINY = 1e-15  # the least entry of WH: its inverse square still fits a float32
# A missing or padding entry of a tile. Its sign marks it, and in a plain product it counts as zero.
ABSENT = -1e-20

# Sums may be reordered so that they vectorise. NaN must still spread, so that the driver sees it.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: Callable[..., Any]) -> Any:
    return njit(cache=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """For helpers of a few lines, which LLVM must inline before it can vectorise the loop around them."""
    return njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
