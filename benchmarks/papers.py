"""The papers' claims, raced again over ten starts."""

import numpy as np

from measuring import heading, problem, row
from nmfscope.domains.matrix.synthetic import synthetic
from nmfscope.jobs.race import race
from nmfscope.studies.race.experiments import Claim, finding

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
        result = race(
            case.X,
            case.rank,
            "mu,mue",
            beta=1.5,
            seeds=STARTS,
            max_iter=iterations,
            refine=True,
            looks_ahead=False,
        )
        counts = result.standings(baseline=0)[1].iterations
        row(case.name, iterations, f"{counts.min():g}, {np.median(counts):g}, {counts.max():g}", papers)


def ordering(title, data, rank, entrants, pairs, **options):
    """Each of `pairs` is the places of two entrants, of which the paper has the first ahead in time."""
    result = race(data, rank, entrants, seeds=STARTS, max_iter=10**6, looks_ahead=False, **options)
    ranked = sorted(result.standings(), key=lambda each: each.final)
    findings = [finding(result, Claim(*pair, in_time=True)) for pair in pairs]
    against = [each.sentence for each in findings if not each.agrees]
    verdict = f"{len(pairs) - len(against)} of {len(pairs)}. {' '.join(against)}" if against else "yes"
    row(title, "; ".join(f"{each.label} {each.final:.2g}" for each in ranked), verdict)


if __name__ == "__main__":
    mue_against_mu()
    heading("The papers' orderings", "claim", "median relative objective after equal time", "borne out")
    ordering(
        "Extrapolation beats A-HALS and ANLS, which beat APG (200 x 200, rank 20, 0.5 s)",
        synthetic("low-rank"),
        20,
        "e-a-hals,e-anls,a-hals,anls,apg",
        [(0, 2), (1, 3), (2, 4), (3, 4)],
        max_seconds=0.5,
    )
    ordering(
        "Frobenius: NeNMF and fastMU-ex lead, and fastMU beats MU (1000 x 400, rank 20, 0.5 s)",
        synthetic("low-rank", 1000, 400, 20, noise=1e-5),
        20,
        "fastmu,fastmu-ex,nenmf,gd,a-hals,mu",
        [(2, 3), (2, 4), (1, 0), (1, 4), (0, 5)],
        max_seconds=0.5,
    )
    ordering(
        "Dense KL: fastMU-approx, then fastMU, then MU (200 x 100, rank 5, 0.2 s)",
        synthetic("low-rank", 200, 100, 5, noise=1e-5),
        5,
        "fastmu,fastmu-approx,mu",
        [(1, 0), (0, 2)],
        beta=1,
        max_seconds=0.2,
    )
    ordering(
        "Sparse factors, KL: fastMU beats MU, and fastMU-approx fails (the same)",
        synthetic("sparse-factors"),
        5,
        "fastmu,fastmu-approx,mu",
        [(0, 2), (2, 1)],
        beta=1,
        max_seconds=0.2,
    )
    ordering(
        "A-BPALM1, then A-BPALM2, then BPALM (200 x 2000, rank 10, fixed λ, 0.5 s)",
        synthetic("orthogonal"),
        10,
        [f"{name}:continuation=1" for name in ("a-bpalm1", "a-bpalm2", "bpalm")],
        [(0, 1), (1, 2)],
        max_seconds=0.5,
    )
