"""The synthetic problems on which the papers compare their algorithms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from nmfscope.arrays import Array
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.errors import InputError
from nmfscope.limits import limit, variable
from nmfscope.solvers.algorithm import Parameter

Factors = tuple[Array, Array]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SyntheticData(MatrixData):
    """With the factors that X was made from, where there are any."""

    true_W: Array | None = None
    true_H: Array | None = None

    @property
    def clusters(self) -> Array:
        """The component that weighs most in each sample."""
        if self.true_H is None:
            raise InputError(f"{self.name} was not made from factors, so it has no clusters.")
        return self.true_H.argmax(axis=0)


def _uniform(generator: np.random.Generator, rows: int, columns: int, rank: int) -> Factors:
    return generator.random((rows, rank)), generator.random((rank, columns))


def _upper_half(values: Array) -> Array:
    return np.where(values >= np.median(values), values, 0.0)


def _sparse(generator: np.random.Generator, rows: int, columns: int, rank: int) -> Factors:
    W, H = _uniform(generator, rows, columns, rank)
    return _upper_half(W), _upper_half(H)


def _orthogonal(generator: np.random.Generator, rows: int, columns: int, rank: int) -> Factors:
    W, H = _uniform(generator, rows, columns, rank)
    H *= generator.permutation(columns) % rank == np.arange(rank)[:, None]
    return W, H / np.linalg.norm(H, axis=1, keepdims=True)


@dataclass(frozen=True)
class Recipe:
    """The sizes and the noise are those of the paper that uses it."""

    title: str
    description: str
    factors: Callable[[np.random.Generator, int, int, int], Factors] | None
    rows: int
    columns: int
    rank: int
    noise: float
    halved: bool = False  # whether the smaller half of WH is set to zero


SYNTHETIC = {
    "low-rank": Recipe("Low rank", "WH, with uniform random factors.", _uniform, 200, 200, 20, 0.0),
    "full-rank": Recipe(
        "Full rank", "Uniform random entries: no structure to find.", None, 200, 200, 20, 0.0
    ),
    "sparse-data": Recipe(
        "Sparse data", "WH with its smaller half set to zero.", _uniform, 200, 100, 5, 1e-5, halved=True
    ),
    "sparse-factors": Recipe(
        "Sparse factors", "WH, with the smaller half of each factor set to zero.", _sparse, 200, 100, 5, 1e-5
    ),
    "sparse-both": Recipe(
        "Sparse data and factors",
        "Both factors, and then WH, lose their smaller half.",
        _sparse,
        200,
        100,
        5,
        1e-5,
        halved=True,
    ),
    "orthogonal": Recipe(
        "Orthogonal", "WH, where each sample belongs to one component.", _orthogonal, 200, 2000, 10, 0.05
    ),
}


def synthetic(
    name: str,
    rows: int | None = None,
    columns: int | None = None,
    rank: int | None = None,
    noise: float | None = None,
    seed: int = 0,
) -> SyntheticData:
    """`noise` is the norm of the added uniform noise over that of the clean X: 1e-5 is 100 dB."""
    if name not in SYNTHETIC:
        raise InputError(f"There is no synthetic problem {name!r}. Choose one of: {', '.join(SYNTHETIC)}.")
    recipe = SYNTHETIC[name]
    m = Parameter("", "", recipe.rows, low=2, whole=True).checked("The number of rows", rows)
    n = Parameter("", "", recipe.columns, low=2, whole=True).checked("The number of columns", columns)
    r = Parameter("", "", min(recipe.rank, m, n), 1, min(m, n), whole=True).checked("The rank", rank)
    level = Parameter("", "", recipe.noise, high=10).checked("The noise", noise)
    if m * n > limit("max_values"):
        raise InputError(f"{m:,} x {n:,} is over the limit. Choose less, or raise {variable('max_values')}.")
    # A stream apart from that of the random start with the same seed, which must not know the answer.
    generator = np.random.default_rng([Parameter("", "", 0, whole=True).checked("The seed", seed), 1])
    W, H = recipe.factors(generator, m, n, r) if recipe.factors else (None, None)
    X = generator.random((m, n)) if W is None else W @ H
    X = _upper_half(X) if recipe.halved else X
    if level:
        disturbance = generator.random((m, n))
        X += level * np.linalg.norm(X) / np.linalg.norm(disturbance) * disturbance
    return SyntheticData(X=X, name=f"{recipe.title}, {m} x {n}", true_W=W, true_H=H)


def cluster_accuracy(found: Array, true: Array) -> float:
    """The share of samples in the right cluster, under the best matching of the two sets of labels."""
    counts = np.zeros((found.max() + 1, true.max() + 1))
    np.add.at(counts, (found, true), 1)
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / len(true))
