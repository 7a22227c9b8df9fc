"""The papers' experiments, cut to a few seconds each, and how a race bears out what the papers found."""

from dataclasses import dataclass, replace

import numpy as np

from nmfscope.domains.data import Data
from nmfscope.domains.matrix.synthetic import SyntheticData, cluster_accuracy, synthetic
from nmfscope.studies.race.plan import RacePlan
from nmfscope.studies.race.results import Race

_LEVEL = 1.2  # a smaller speed-up counts as a tie


@dataclass(frozen=True)
class Setup:
    """A race in plain values, as a form or a link gives them. None stands for a default."""

    data: str = "orl-faces"  # a sample or a synthetic problem
    entrants: tuple[str, ...] = ("mu", "mue")
    rank: int = 16
    beta: float | None = None
    iterations: int = 200
    starts: int = 3
    seed: int = 0
    refine: bool = False
    # Of a synthetic problem:
    rows: int | None = None
    columns: int | None = None
    noise: float | None = None
    fixed_w: bool = False

    def is_like(self, other: "Setup") -> bool:
        """Other seeds, or more starts, leave an experiment the same."""
        return replace(other, seed=self.seed, starts=self.starts) == self

    def plan(self, data: Data | None) -> RacePlan:
        """On this data, or else on the synthetic problem."""
        W = None
        if data is None:
            data = synthetic(self.data, self.rows, self.columns, self.rank, self.noise, self.seed)
            W = data.true_W if self.fixed_w else None
        return RacePlan.of(
            data,
            self.rank,
            self.entrants,
            beta=self.beta,
            starts=self.starts,
            max_iter=self.iterations,
            seed=self.seed,
            refine=self.refine,
            fixed_w=W,
        )


@dataclass(frozen=True)
class Claim:
    """What the source found of two entrants, by their places: that the first is ahead, or else `level`."""

    first: int
    second: int
    in_time: bool = False  # where their iterations cost differently
    level: bool = False


@dataclass(frozen=True)
class Experiment:
    title: str
    look_for: str
    setup: Setup
    claims: tuple[Claim, ...]


def _timed(*pairs: tuple[int, int]) -> tuple[Claim, ...]:
    return tuple(Claim(*pair, in_time=True) for pair in pairs)


_KL_RIVALS = ("mu", "mue", "ccd")
_FASTMU = Setup(
    "low-rank",
    ("mu", "hals", "gd", "nenmf", "fastmu", "fastmu-ex"),
    5,
    2.0,
    500,
    rows=200,
    columns=100,
    noise=1e-5,
)

EXPERIMENTS = {
    "mue": Experiment(
        "MU against MUe",
        "Indian Pines at β = 3/2. The curves part once the weight has grown, and MUe needs about half the iterations.",
        Setup("indian-pines", ("mu", "mue"), 16, 1.5, 100, refine=True),
        (Claim(1, 0),),
    ),
    "kl-faces": Experiment(
        "MU, MUe and CCD on faces",
        "CCD takes far fewer iterations, but each costs several of MU's. Switch the axis to seconds.",
        Setup("orl-faces", _KL_RIVALS, 10, 1.0, 200, refine=True),
        (Claim(1, 0), *_timed((1, 2)), Claim(2, 0, in_time=True, level=True)),
    ),
    "kl-documents": Experiment(
        "MU, MUe and CCD on documents",
        "Sparse counts have many local minima: the bands are wide, and entrants can end in different ones.",
        Setup("state-of-the-union", _KL_RIVALS, 10, 1.0, 150, refine=True),
        (Claim(1, 0), *_timed((2, 0)), Claim(1, 2, in_time=True, level=True)),
    ),
    "minvol": Experiment(
        "Minimum volume on piano",
        "Two bounds, each with and without extrapolation. The paper ranks MM above MU; with MU's root corrected, "
        "the two coincide, and their symbols take turns along one curve.",
        Setup("piano", ("minvol-mu", "minvol-mue", "minvol-mm", "minvol-mme"), 7, 1.0, 200),
        (Claim(1, 0), Claim(3, 2), Claim(2, 0)),
    ),
    "restarts": Experiment(
        "A-HALS, ANLS and APG",
        "An exact low-rank matrix. Each solid curve should pull away from its dashed twin, and APG trail both.",
        Setup("low-rank", ("a-hals", "e-a-hals", "anls", "e-anls", "apg"), 20, 2.0, 600),
        (Claim(1, 0), Claim(3, 2), *_timed((3, 1), (1, 4))),
    ),
    "hp": Experiment(
        "When to extrapolate H",
        "After W's update (hp 1), before it (hp 2), or before it and clipped at zero (hp 3). See which one trails.",
        Setup("low-rank", ("a-hals", "e-a-hals:hp=1", "e-a-hals:hp=2", "e-a-hals:hp=3"), 20, 2.0, 800),
        (Claim(1, 2), Claim(3, 2), Claim(2, 0)),
    ),
    "fastmu": Experiment(
        "fastMU on NMF",
        "Tighter bounds and inner loops leave MU far behind. Their iterations cost more, so look at seconds too.",
        _FASTMU,
        _timed((4, 0), (5, 4), (5, 1)),
    ),
    "fastmu-nls": Experiment(
        "fastMU with W known",
        "Only H is sought, which is convex: all head for one answer, and the curves plunge to rounding error.",
        replace(_FASTMU, iterations=100, fixed_w=True),
        (*_timed((4, 0), (5, 1)), Claim(5, 3, level=True), Claim(4, 2, level=True)),
    ),
    "bpalm": Experiment(
        "The three BPALMs",
        "Orthogonal NMF with safe steps and with searched ones, each at a fixed weight and with continuation.",
        Setup(
            "orthogonal",
            tuple(
                f"{name}{own}"
                for name in ("bpalm", "a-bpalm1", "a-bpalm2")
                for own in (":continuation=1", "")
            ),
            10,
            2.0,
            400,
            starts=1,
        ),
        (*_timed((2, 4), (4, 0)), Claim(3, 2)),
    ),
}


@dataclass(frozen=True)
class Finding:
    agrees: bool
    sentence: str


def finding(race: Race, claim: Claim) -> Finding:
    first, second = race.labels[claim.first], race.labels[claim.second]
    lead, unit = (
        race.lead(claim.first, claim.second, claim.in_time),
        "time" if claim.in_time else "iterations",
    )
    if lead >= _LEVEL:
        agrees, sentence = not claim.level, f"{first} beat {second} by {lead:.1f}× in {unit}"
    elif lead <= 1 / _LEVEL:
        agrees, sentence = False, f"{second} beat {first} by {1 / lead:.1f}× in {unit}"
    else:
        agrees, sentence = claim.level, f"{first} and {second} were level in {unit}"
    expected = "them level" if claim.level else f"{first} ahead"
    return Finding(agrees, f"{sentence}." if agrees else f"{sentence}; the paper has {expected}.")


def clustering(race: Race) -> str:
    """For orthogonal NMF on data with known clusters: how many samples each entrant placed, in the first start."""
    data, frames = race.plan.run_plan.data, race.trials[0].latest
    if (
        not isinstance(data, SyntheticData)
        or data.true_H is None
        or race.plan.settings.method.objective != "orthogonal"
    ):
        return ""
    if not frames or np.count_nonzero(data.true_H, axis=0).max() > 1:
        return ""
    shares = [cluster_accuracy(frame.H.argmax(axis=0), data.clusters) for frame in frames]
    return (
        f"Samples in their true cluster, in the table's order: {', '.join(f'{each:.1%}' for each in shares)}."
    )
