"""What the speed benchmarks share: the problems, the clock, scikit-learn at its best, and an outside check."""

import os
import platform
import statistics
import time
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy.io
import sklearn
from scipy import sparse, special
from sklearn.decomposition import non_negative_factorization

import nmfscope

os.environ.setdefault("NMFSCOPE_KERNELS", "compiled")

SHARED = Path(os.environ.get("NMFSCOPE_SHARED", Path(__file__).parents[2] / "shared")) / "data"

# name -> the paper's file and variable, the sample that stands in where that is absent, and the rank
_PROBLEMS = {
    "Pines": ("X", "indian-pines", 16),
    "CBCL": ("X", "orl-faces", 49),
    "hitech": ("dtm", "state-of-the-union", 10),
    "classic": ("dtm", "state-of-the-union", 10),
}


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    X: object
    rank: int

    def start(self, seed=0):
        """Uniform random, scaled so that WH has X's mean."""
        generator, (m, n) = np.random.default_rng(seed), self.X.shape
        W, H = generator.random((m, self.rank)), generator.random((self.rank, n))
        scale = np.sqrt(self.X.sum(dtype=float) / (W.sum(axis=0) @ H.sum(axis=1)))
        return W * scale, H * scale


@cache
def problem(name):
    variable, sample, rank = _PROBLEMS[name]
    if (SHARED / f"{name}.mat").exists():
        X = scipy.io.loadmat(SHARED / f"{name}.mat")[variable]
        X = X.T if variable == "dtm" else X
    else:
        name, X = f"{sample} (for {name})", nmfscope.load(f"sample:{sample}").X
    return Problem(
        name, sparse.csc_array(X, dtype=np.float32) if sparse.issparse(X) else X.astype(np.float32), rank
    )


def seconds(call):
    time.sleep(0.15)  # BLAS threads spin for a while after a call, and would slow whoever is next
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def medians(calls, repeats=5):
    """The calls take turns, so that a slow spell of the machine hits them alike."""
    times = [[seconds(call) for call in calls] for _ in range(repeats)]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def median_ratio(call, other, repeats):
    """Pair by pair and in alternating order, for differences that are smaller than the machine's drift."""
    ratios = []
    for turn in range(repeats):
        order = -1 if turn % 2 else 1
        own, others = [seconds(each) for each in (call, other)[::order]][::order]
        ratios.append(own / others)
    return statistics.median(ratios)


def divergence(X, W, H, beta):
    """In float64, with nothing of the product's."""
    W, H = W.astype(float), H.astype(float)
    if sparse.issparse(X) and beta == 1:
        X = sparse.coo_array(X, dtype=float)
        model = np.maximum(np.einsum("ik,ki->i", W[X.row], H[:, X.col]), 1e-300)
        return special.rel_entr(X.data, model).sum() - X.sum() + W.sum(axis=0) @ H.sum(axis=1)
    if sparse.issparse(X):
        X = X.astype(float)
        return ((X.data**2).sum() - 2 * np.vdot((X.T @ W).T, H) + np.vdot(W.T @ W, H @ H.T)) / 2
    X, Y = X.astype(float), W @ H
    if beta == 1:
        return special.kl_div(X, Y).sum()
    return (X**beta + (beta - 1) * Y**beta - beta * X * Y ** (beta - 1)).sum() / (beta * (beta - 1))


def scikit_learn(case, start, solver, beta, iterations):
    """A call that returns W and H, in whichever precision and layout a short trial finds fastest."""

    def prepared(dtype, order):
        X = (
            sparse.csr_array(case.X.T, dtype=dtype)
            if sparse.issparse(case.X)
            else np.array(case.X.T, dtype, order=order)
        )

        def call(iterations=iterations):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                H, W = (np.array(factor.T, dtype, order="C") for factor in start[::-1])
                H, W, _ = non_negative_factorization(
                    X,
                    H,
                    W,
                    case.rank,
                    init="custom",
                    solver=solver,
                    beta_loss=beta,
                    tol=0,
                    max_iter=iterations,
                )
            return W.T, H.T

        return call

    orders = "C" if sparse.issparse(case.X) else "CF"
    calls = [prepared(dtype, order) for dtype in (np.float32, np.float64) for order in orders]
    trial = medians([lambda call=call: call(12) for call in calls], repeats=3)
    return calls[int(np.argmin(trial))]


def ours(case, start, **options):
    """A call of the public `factorize`, already compiled."""
    options = {"init": start, "tol": 0, **options}
    nmfscope.factorize(case.X, case.rank, **options | {"max_iter": 2})
    return lambda: nmfscope.factorize(case.X, case.rank, **options)


def iterations_to(target, case, start, most=1000, **options):
    """How many it takes to get to this objective, or None."""
    frames = nmfscope.iterate(case.X, case.rank, init=start, tol=0, max_iter=most, **options)
    return next((frame.iteration for frame in frames if frame.objective <= target * (1 - 1e-6)), None)


def method_of(result):
    both = result.settings.parameters.get("directions") == "both"
    return (
        result.settings.algorithm
        + " both ways" * both
        + ", coarse to fine" * result.settings.is_coarse_to_fine
    )


def heading(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def verdict(target, met):
    return f"{target}: {'met' if met else 'MISSED'}"


def describe_machine():
    print(
        f"{platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, scikit-learn {sklearn.__version__}"
    )
