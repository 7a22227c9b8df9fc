"""What a new user waits for: whole processes with an empty Numba cache, and problems too small to hide overhead."""

import os
import subprocess
import sys
import tempfile
import timeit
import warnings
from functools import partial

import numpy as np
from sklearn.decomposition import NMF

import nmfscope
from measuring import describe_machine, heading, medians, row, verdict

MATRIX = "import numpy as np; X = np.random.default_rng(0).random((200, 300))"
PEER = f"{MATRIX}; from sklearn.decomposition import NMF; NMF(10).fit(X); NMF(10, solver='mu', beta_loss=1).fit(X)"
OURS = f"{MATRIX}; import nmfscope; nmfscope.factorize(X, 10); nmfscope.factorize(X, 10, beta=1)"
PINES = "import nmfscope; nmfscope.factorize(nmfscope.load('sample:indian-pines'), 4)"

# What is run, its arguments, and the most that it may take over scikit-learn's script
SCRIPTS = [
    ("200 x 300 under two losses", ["-c", OURS], 2),
    ("loading and unmixing Indian Pines", ["-c", PINES], 4),
    (
        "`nmfscope run sample:piano`",
        ["-m", "nmfscope", "run", "sample:piano", "--rank", "5", "--out", "piano"],
        None,
    ),
]


def fresh_process(arguments):
    with tempfile.TemporaryDirectory() as folder:
        variables = {**os.environ, "NUMBA_CACHE_DIR": folder, "NMFSCOPE_KERNELS": "auto"}
        subprocess.run(
            [sys.executable, *arguments], env=variables, cwd=folder, check=True, capture_output=True
        )


def whole_processes():
    calls = [partial(fresh_process, each) for each in (["-c", PEER], *(script[1] for script in SCRIPTS))]
    peer, *own = medians(calls, repeats=3)
    heading(
        "A whole process, with an empty cache",
        "what",
        "seconds",
        f"over scikit-learn's {peer:.2f} s",
        "target",
    )
    for (name, _, most), seconds in zip(SCRIPTS, own, strict=True):
        met = verdict(f"{most}x", seconds <= most * peer) if most else verdict("17 s", seconds <= 17)
        row(name, f"{seconds:.1f}", f"{seconds / peer:.1f}x", met)


def small_problems():
    heading(
        "Times faster than scikit-learn, 200 iterations",
        "X, rank",
        "hals",
        "mu, KL",
        "before compiling",
        "target",
    )
    for shape, rank in [((96, 30), 4), ((96, 30), 10), ((30, 96), 4), ((200, 300), 10)]:
        X = np.random.default_rng(0).random(shape)
        ratios = [
            faster(X, rank, path, *pair)
            for path in ("compiled", "numpy")
            for pair in [("hals", "cd", 2), ("mu", "mu", 1)]
        ]
        cells = [f"{ratio:.1f}x" for ratio in ratios]
        row(
            f"{shape[0]} x {shape[1]}, {rank}",
            *cells[:2],
            "; ".join(cells[2:]),
            verdict("1x", min(ratios[:2]) >= 1),
        )


def faster(X, rank, path, algorithm, solver, beta):
    """The best of many turns, as a few milliseconds are easily disturbed."""
    os.environ["NMFSCOPE_KERNELS"] = path
    peer = partial(NMF(rank, init="random", solver=solver, beta_loss=beta, tol=0, random_state=0).fit, X.T)
    own = partial(nmfscope.factorize, X, rank, algorithm=algorithm, beta=beta, tol=0, max_iter=200)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peers, ours = np.min(
            [[timeit.timeit(call, number=1) for call in (peer, own)] for _ in range(15)], axis=0
        )
    return peers / ours


if __name__ == "__main__":
    describe_machine()
    whole_processes()
    small_problems()
