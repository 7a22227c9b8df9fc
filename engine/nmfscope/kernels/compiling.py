"""How kernels are compiled, and the constants they share."""

import atexit
import shutil
import tempfile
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
    return _cached_in(_cache()[0], function, **_OPTIONS, **options)


def cache_folder() -> Path | None:
    """Where the compiled kernels are kept. None if nothing can be written."""
    return _cache()[1]


def cache_variables() -> dict[str, str]:
    """Those that give another process the same folder."""
    return {"NUMBA_CACHE_DIR": _cache()[0] or ""}


def _cached_in(root: str | None, function: Callable[..., Any], **options: Any) -> Any:
    """An empty `root` leaves the choice to Numba, and None caches nothing."""
    settings = vars(numba.config)
    before, settings["CACHE_DIR"] = settings["CACHE_DIR"], root or ""
    try:
        return njit(cache=root is not None, **options)(function)
    finally:
        settings["CACHE_DIR"] = before


@cache
def _cache() -> tuple[str | None, Path | None]:
    """Numba's own choice. In a read-only installation without a home, a folder that lasts as long as the process."""
    for root in (lambda: vars(numba.config)["CACHE_DIR"], _temporary_folder):
        with suppress(RuntimeError, OSError):
            chosen = root()
            folder = Path(_cached_in(chosen, inline).stats.cache_path)
            _drop_stale(folder)
            return chosen, folder
    return None, None


def _temporary_folder() -> str:
    folder = tempfile.mkdtemp(prefix="nmfscope-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def refcount_free(function: Callable[..., Any]) -> Any:
    """A kernel that neither makes nor returns an array, and so skips the atomic counting of references to them."""
    return kernel(function, _nrt=False)


def _drop_stale(folder: Path) -> None:
    """Numba checks only a kernel's own file for changes, not those of the kernels compiled into it."""
    changed = max(source.stat().st_mtime for source in Path(__file__).parent.glob("*.py"))
    for index in folder.glob("*.nb[ic]"):
        with suppress(OSError):  # another process got there first
            if index.stat().st_mtime < changed:
                index.unlink()


def inline(function: Callable[..., Any]) -> Any:
    """For helpers without reference counts, that LLVM must inline before it can vectorise the loop around them."""
    private = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(forceinline=True, _nrt=False, **private, **_OPTIONS)(function)
