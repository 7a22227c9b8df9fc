"""Compiles or loads the kernels before anyone waits for them. `python -m nmfscope.runs.warming` fills the cache."""

import threading
import time
from functools import cache

# (algorithm, beta, sparse, dtype): those behind the pages' first runs, and the rest.
_FIRST = [
    ("unmix", 2.0, False, "float64"),
    ("e-a-hals", 2.0, False, "float32"),
    ("mue", 1.0, True, "float32"),
    ("mue", 1.0, False, "float32"),
    ("e-a-hals", 2.0, False, "float64"),
]
_REST = [
    ("mue", 1.0),
    ("ccd", 1.0),
    ("fastmu", 1.0),
    ("minvol-mue", 1.0),
    ("e-a-hals", 2.0),
    ("nenmf", 2.0),
    ("anls", 2.0),
]


def _warm(algorithm: str, beta: float, is_sparse: bool, dtype: str) -> None:
    import numpy as np
    from scipy import sparse

    from nmfscope.runs.plan import Plan

    X = np.random.default_rng(0).random((8, 1100))
    options = {"algorithm": algorithm, "beta": beta, "dtype": dtype, "max_iter": 2, "init": "nndsvda"}
    driver = Plan.of(sparse.csc_array(X) if is_sparse else X, 2, options).start()
    driver.finish()
    driver.kkt_residual()


def _warm_first() -> None:
    time.sleep(1.0)  # lets the first page paint
    import scipy.ndimage  # noqa: F401

    from nmfscope.solvers.paths.builder import BUILDER
    from nmfscope.solvers.paths.choice import Way, asked_path

    BUILDER.insist()
    while True:  # a call shows only the first kernel that it lacks
        with Way(asked_path()):
            for each in _FIRST:
                _warm(*each)
        if not BUILDER.finish():
            return


@cache
def warm_in_background() -> None:
    threading.Thread(target=_warm_first, daemon=True, name="nmfscope-warming").start()


def warm_everything() -> None:
    from nmfscope.solvers.paths.choice import Path, Way

    with Way(Path.COMPILED):
        for each in _FIRST:
            _warm(*each)
        for algorithm, beta in _REST:
            for is_sparse in (False, True):
                for dtype in ("float32", "float64"):
                    _warm(algorithm, beta, is_sparse, dtype)


if __name__ == "__main__":
    warm_everything()
