"""The papers' claims, raced again over ten starts."""

import numpy as np

from measuring import heading, problem, row
from nmfscope.domains.synthetic import synthetic
from nmfscope.runs.race import race

STARTS = 10


def mue_against_mu():
    heading(
        "Iterations that MUe needs to pass MU, β = 3/2 (least, median, most)",
        "problem",
        "MU's iterations",
        "ours",
        "the paper's",
    )
    for name, iterations, papers in [("Pines", 100, "43, 47, 49"), ("CBCL", 200, "88, 93, 95")]:
        case = problem(name)
        result = race(case.X, case.rank, "mu,mue", beta=1.5, starts=STARTS, max_iter=iterations, refine=True)
        counts = result.standings(pacemaker=0)[1].iterations
        row(case.name, iterations, f"{counts.min():g}, {np.median(counts):g}, {counts.max():g}", papers)


def ordering(claim, data, rank, entrants, **options):
    """The entrants by their median objective after the same solver time, the best first."""
    result = race(
        data,
        rank,
        entrants,
        starts=STARTS,
        max_iter=10**6 if "max_seconds" in options else options.pop("max_iter"),
        **options,
    )
    ranked = sorted(result.standings(), key=lambda each: each.final)
    row(claim, "; ".join(f"{each.label} {each.final:.3g}" for each in ranked))


if __name__ == "__main__":
    mue_against_mu()
    heading("Relative objective at the end, best first", "the claim, and the problem", "measured")
    low_rank, small = synthetic("low-rank"), synthetic("low-rank", 200, 100, 5, noise=1e-5)
    ordering(
        "Extrapolation beats A-HALS and ANLS, and both beat APG (200 x 200, rank 20, 0.5 s)",
        low_rank,
        20,
        "e-a-hals,e-anls,a-hals,anls,apg",
        max_seconds=0.5,
    )
    larger = synthetic("low-rank", 1000, 400, 20, noise=1e-5)
    ordering(
        "Frobenius: NeNMF and fastMU-ex lead, and fastMU beats MU (1000 x 400, rank 20, 0.5 s)",
        larger,
        20,
        "fastmu,fastmu-ex,nenmf,gd,a-hals,mu",
        max_seconds=0.5,
    )
    ordering(
        "Dense KL: fastMU-approx, then fastMU, then MU (200 x 100, rank 5, 0.2 s)",
        small,
        5,
        "fastmu,fastmu-approx,mu",
        beta=1,
        max_seconds=0.2,
    )
    ordering(
        "Sparse factors, KL: fastMU beats MU, and fastMU-approx fails (the same)",
        synthetic("sparse-factors"),
        5,
        "fastmu,fastmu-approx,mu",
        beta=1,
        max_seconds=0.2,
    )
    fixed = [f"{name}:continuation=1" for name in ("a-bpalm1", "a-bpalm2", "bpalm")]
    ordering(
        "A-BPALM1, then A-BPALM2, then BPALM (200 x 2000, rank 10, fixed λ, 0.5 s)",
        synthetic("orthogonal"),
        10,
        fixed,
        max_seconds=0.5,
    )
