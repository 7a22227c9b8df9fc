"""`MiniBatchNMF` beside scikit-learn's, and `NMF` with penalties: the same script with either import."""

import warnings
from functools import partial

import numpy as np
from scipy import sparse
from sklearn import decomposition
from sklearn.utils import gen_batches

import nmfscope
from measuring import describe_machine, divergence, heading, medians, problem, row

CASES = [("Pines", 2), ("Pines", 1), ("CBCL", 1), ("hitech", 2), ("hitech", 1)]
LOSSES = {2: "Frobenius", 1: "KL"}
PASSES, PIECE = 5, 1024


def samples_of(case):
    return sparse.csr_array(case.X.T) if sparse.issparse(case.X) else np.ascontiguousarray(case.X.T)


def fitted(library, X, options):
    estimator = library.MiniBatchNMF(max_iter=PASSES, tol=0, max_no_improvement=None, **options)
    return estimator.fit(X).components_


def streamed(library, X, options):
    estimator = library.MiniBatchNMF(**options)
    for piece in gen_batches(X.shape[0], PIECE):
        estimator.partial_fit(X[piece])
    return estimator.components_


def best_fit(case, components, beta):
    """Both libraries' components get their weights from one solver."""
    W, start = components.T, np.ones((case.rank, case.X.shape[1]))
    H = nmfscope.factorize(case.X, case.rank, beta=beta, init=(W, start), fixed_w=True, max_iter=60).H
    return divergence(case.X, np.maximum(W, 1e-12), H, beta)


def compared(call, objective):
    calls = [partial(call, library) for library in (nmfscope, decomposition)]
    own, other = (objective(each()) for each in calls)
    own_time, other_time = medians(calls, repeats=3)
    return f"{other_time / own_time:.1f}x ({own / other:.4f})"


def online(case, beta, call):
    options = {"n_components": case.rank, "beta_loss": beta, "init": "random", "random_state": 0}
    return compared(partial(call, X=samples_of(case), options=options), lambda H: best_fit(case, H, beta))


def penalised(case, beta):
    solver, alpha, share = "cd" if beta == 2 else "mu", 1e-4, 0.5
    X = samples_of(case)

    def call(library):
        options = {"init": "random", "random_state": 0, "max_iter": 30, "tol": 0, "l1_ratio": share}
        return library.non_negative_factorization(
            X, n_components=case.rank, solver=solver, beta_loss=beta, alpha_W=alpha, **options
        )[:2]

    def objective(factors):
        sizes = [
            share * F.sum(dtype=float) + (1 - share) / 2 * np.square(F, dtype=float).sum() for F in factors
        ]
        return divergence(X, *factors, beta) + alpha * np.dot(X.shape[::-1], sizes)

    return compared(call, objective)


def main():
    warnings.simplefilter("ignore")
    describe_machine()
    heading(
        "Times faster than scikit-learn (our objective over its)",
        "problem",
        f"`MiniBatchNMF.fit`, {PASSES} passes",
        f"`partial_fit`, pieces of {PIECE:,}",
        "with a penalty, 30 iterations",
    )
    for name, beta in CASES:
        case = problem(name)
        cells = online(case, beta, fitted), online(case, beta, streamed), penalised(case, beta)
        row(f"{case.name}, {LOSSES[beta]}", *cells)


if __name__ == "__main__":
    main()
