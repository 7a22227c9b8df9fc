"""Which algorithm `auto` should pick: solver seconds to a common objective, for each loss, shape and storage.

It also tries what the papers leave open: momentum on falls too and around ccd and fastmu, and several MU steps on H.
"""

import statistics
from dataclasses import replace
from unittest import mock

import numpy as np

import nmfscope
from measuring import Problem, heading, iterations_to, method_of, problem, row
from nmfscope.solvers import catalogue, parameters, schemes
from nmfscope.solvers.methods import kl_newton

STARTS = 3

# Each loss: the run whose last objective is the target, and the contenders.
CONTESTS = {
    1.0: (
        {"algorithm": "mu", "max_iter": 200},
        ["mue", "mue directions=both", "mue h_repeats=3", "ccd", "ccd+momentum", "fastmu", "fastmu+momentum"],
    ),
    2.0: (
        {"algorithm": "hals", "max_iter": 200},
        ["mue", "a-hals", "e-a-hals", "e-anls", "nenmf", "fastmu-ex", "apg"],
    ),
}


def with_momentum(name, rule):
    entry = nmfscope.ALGORITHMS[name]
    return replace(
        entry,
        parameters={**entry.parameters, **parameters.MOMENTUM},
        solver=schemes.solver(rule, schemes.momentum),
    )


def seconds_to(target, patience, case, start, beta, contender):
    algorithm, *settings = contender.split()
    options = {
        name: int(value) if value.isdigit() else value
        for name, value in (each.split("=") for each in settings)
    }
    frames = nmfscope.iterate(
        case.X,
        case.rank,
        algorithm=algorithm,
        beta=beta,
        init=start,
        tol=0,
        max_iter=10**6,
        max_seconds=patience,
        **options,
    )
    return next((frame.seconds for frame in frames if frame.objective <= target), float("inf"))


def contest(beta, reference, contenders):
    heading(
        f"β = {beta:g}: ms to within 0.1% of {reference['algorithm']}'s objective at 200 iterations",
        "problem",
        *contenders,
        "auto",
    )
    for case in map(problem, ("Pines", "CBCL", "hitech", "classic")):
        times = {contender: [] for contender in contenders}
        for start in map(case.start, range(STARTS)):
            goal = nmfscope.factorize(case.X, case.rank, beta=beta, init=start, tol=0, **reference)
            for contender in contenders:
                times[contender].append(
                    seconds_to(
                        1.001 * goal.objective[-1], 1.5 * goal.seconds[-1], case, start, beta, contender
                    )
                )
        middle = [statistics.median(each) for each in times.values()]
        cells = ["slower" if each == float("inf") else f"{1000 * each:.0f}" for each in middle]
        row(case.name, *cells, method_of(nmfscope.factorize(case.X, case.rank, beta=beta, max_iter=0)))


def by_share_of_nonzeros():
    heading(
        "Iterations to within 0.1% of mu's at 200: Poisson counts of the faces, rank 10",
        "nonzero",
        "mue",
        "both ways",
        "auto",
    )
    faces = problem("CBCL").X
    for mean in (0.02, 0.1, 0.3, 1, 5):
        case = Problem(
            "", np.random.default_rng(0).poisson(mean * faces / faces.mean()).astype(np.float32), 10
        )
        counts = {"rises": [], "both": []}
        for start in map(case.start, range(5)):
            goal = nmfscope.factorize(case.X, 10, algorithm="mu", beta=1, init=start, tol=0, max_iter=200)
            for directions, found in counts.items():
                options = {"algorithm": "mue", "beta": 1, "directions": directions, "record_every": 1}
                found.append(iterations_to(1.001 * goal.objective[-1], case, start, 300, **options) or np.inf)
        chosen = method_of(nmfscope.factorize(case.X, 10, beta=1, max_iter=0))
        row(f"{np.mean(case.X > 0):.0%}", *map(statistics.median, counts.values()), chosen)


if __name__ == "__main__":
    trials = {
        "ccd+momentum": with_momentum("ccd", kl_newton.ccd_rule),
        "fastmu+momentum": with_momentum("fastmu", kl_newton.fastmu_rule),
    }
    with mock.patch.dict(catalogue._entries, trials):
        for beta, (reference, contenders) in CONTESTS.items():
            contest(beta, reference, contenders)
    by_share_of_nonzeros()
