"""From the caller's X to a Problem, and from a solver's factors back to the caller's shape and units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix, aligned
from nmfscope.blocks import Blocks
from nmfscope.errors import InputError
from nmfscope.kernels import marking
from nmfscope.kernels.compiling import TILE
from nmfscope.kernels.pool import count_tiles
from nmfscope.limits import limit, variable
from nmfscope.solvers.paths.choice import or_numpy
from nmfscope.solvers.problems.dense import DenseProblem
from nmfscope.solvers.problems.problem import Problem
from nmfscope.solvers.problems.profile import profile
from nmfscope.solvers.problems.small import SMALL_UP_TO, SmallProblem
from nmfscope.solvers.problems.sparse import SparseProblem
from nmfscope.solvers.problems.turned import TurnedProblem, is_tall
from nmfscope.solvers.twins import entries

_NEGLIGIBLE = 1e-25  # relative to the mean. Products of smaller numbers are subnormal, and slow.
_ZERO_FLOOR = 1e-9  # stands in for zero where beta <= 0 would make the divergence infinite
_BLOCK_VALUES = 1 << 18  # handled at once, so that temporaries stay small

mark_entries = or_numpy(entries.mark_entries)(marking.mark_entries)


@dataclass(frozen=True)
class Placement:
    """Where a solver's factor belongs in the caller's, and in which units."""

    kept: Array  # one flag for each row (for W) or column (for H) of the caller's X
    unit: float

    def inward(self, factor: Array) -> Array:
        return (factor if self.kept.all() else factor[:, self.kept]) / self.unit

    def outward(self, factor: Array) -> Array:
        dtype = factor.dtype if 1e-25 < self.unit < 1e25 else np.float64
        scaled = np.multiply(factor, self.unit, dtype=dtype)
        if self.kept.all():
            return scaled
        whole = np.zeros((len(factor), len(self.kept)), dtype)
        whole[:, self.kept] = scaled
        return whole


@dataclass(frozen=True)
class Survey:
    """The rows and columns that take part, and the mean of the entries present in them."""

    rows: Array
    columns: Array
    mean: float


def has_missing(X: Matrix) -> bool:
    if isinstance(X, Blocks):
        return profile(X).missing > 0
    values = X.data if sparse.issparse(X) else X
    return values.dtype.kind == "f" and values.size > 0 and bool(np.isnan(values.max()))


def survey(
    X: Matrix, missing: bool, fixed_w: Array | None, rows_too: Any = False, columns_too: Any = False
) -> Survey:
    """Empty rows and columns are set aside. Under a fixed W a row of zeros still counts, unless W's is too.

    `rows_too` and `columns_too` flag those that count even if they are empty.
    """
    with np.errstate(over="ignore"):
        if isinstance(X, Blocks):
            row_sums, columns = profile(X).row_sums, profile(X).columns.copy()
        elif sparse.issparse(X):
            values = np.nan_to_num(X.data) if missing else X.data
            row_sums = np.bincount(X.indices, values, X.shape[0])
            columns = sparse.csc_array((values, X.indices, X.indptr), X.shape).sum(axis=0) > 0
        else:
            row_sums = X.sum(axis=1, dtype=np.float64, where=~np.isnan(X) if missing else True)
            columns = np.fmax.reduce(X, axis=0) > 0
        rows = (row_sums > 0) | rows_too if fixed_w is None else fixed_w.max(axis=1) > 0
        columns |= columns_too
        total = row_sums[rows].sum()
    if not np.isfinite(total):
        raise InputError("The entries of X are too large to add up in float64. Divide X by its maximum.")
    if total == 0:
        raise InputError(
            "The fixed W is zero in every row where X is not. Check that they share their features."
        )
    present = int(rows.sum()) * int(columns.sum())
    return Survey(rows, columns, float(total / (present - (count_gaps(X, rows, columns) if missing else 0))))


def count_gaps(X: Matrix, rows: Array, columns: Array) -> int:
    """The missing entries in the flagged rows and columns."""
    if not isinstance(X, Blocks):
        return int((X != X)[rows][:, columns].sum())
    known = profile(X)
    if not known.missing or np.array_equal(columns, known.columns):
        return int(known.row_gaps[rows].sum())
    return sum(int(gaps[rows].sum()) for gaps in X.map(_row_gaps, columns))


def _row_gaps(block: Array, columns: Array) -> Array:
    return (np.isnan(block) & columns).sum(axis=1)


def empty_notes(found: Survey) -> list[str]:
    return [
        f"{count:,} empty {name}{'s were' if count > 1 else ' was'} set aside, and restored as zeros."
        for name, kept in (("row", found.rows), ("column", found.columns))
        if (count := len(kept) - int(kept.sum()))
    ]


def scaled_copy(X: Matrix, found: Survey) -> Array:
    """The rows and columns that take part, dense and over their mean. A large one is in float32."""
    rows, columns = np.flatnonzero(found.rows), np.flatnonzero(found.columns)
    check_size(len(rows), len(columns))
    copy = np.empty((len(rows), len(columns)), "float32" if len(rows) * len(columns) > 1e7 else "float64")
    step = max(1, 16 * _BLOCK_VALUES // X.shape[0])
    for first in range(0, len(columns), step):
        block = X[:, columns[first : first + step]]
        block = block.toarray() if sparse.issparse(block) else block
        np.divide(block[rows], found.mean, out=copy[:, first : first + step], dtype=np.float64)
    return copy


def prepare(
    X: Matrix, found: Survey, dtype: str, beta: float, keep_sparse: bool
) -> tuple[DenseProblem | TurnedProblem | SparseProblem, list[str]]:
    """X over its mean, without the rows and columns set aside, and notes on what changed."""
    problem: DenseProblem | TurnedProblem | SparseProblem
    if keep_sparse:
        numbers = np.flatnonzero(found.columns)
        X = X if found.columns.all() else X[:, numbers]
        X = X.copy() if found.rows.all() else X[found.rows]
        X.data = np.divide(X.data, found.mean, dtype=np.float64).astype(dtype)
        floored = mark_entries(X.data, _NEGLIGIBLE, 0.0)[1:3]
        X.eliminate_zeros()
        problem = SparseProblem(X, numbers)
    else:
        check_size(m := int(found.rows.sum()), n := int(found.columns.sum()))
        if is_tall(m, n):
            transpose, floored = packed(X.T, Survey(found.columns, found.rows, found.mean), dtype, beta)
            problem = TurnedProblem(transpose, np.flatnonzero(found.columns))
        else:
            problem, floored = packed(X, found, dtype, beta)
            if dtype == "float64" and m * n <= SMALL_UP_TO and not problem.has_missing:
                problem = SmallProblem(problem)
    return problem, floor_notes(floored, beta)


def as_problem(X: Array, beta: float) -> Problem:
    """Of values that are scaled already."""
    whole = Survey(np.ones(X.shape[0], bool), np.ones(X.shape[1], bool), 1.0)
    return prepare(X, whole, X.dtype.name, beta, False)[0]


def packed(X: Matrix, found: Survey, dtype: str, beta: float) -> tuple[DenseProblem, tuple[int, int]]:
    """With the counts of its zeros, and of its other entries below the floor."""
    numbers = np.flatnonzero(found.columns)
    tiles = _pack(X, found, numbers, dtype)
    floors = (_ZERO_FLOOR, _ZERO_FLOOR) if beta <= 0 else (_NEGLIGIBLE, 0.0)
    absent, zeros, small, squares = mark_entries(tiles.reshape(-1), *floors)
    has_gaps = absent > tiles.size - tiles.shape[1] * len(numbers)
    return DenseProblem(tiles, numbers, squares, has_gaps), (zeros, small)


def floor_notes(floored: tuple[int, int], beta: float) -> list[str]:
    zeros, small = floored
    if beta <= 0 and zeros + small:
        return [
            f"{zeros + small:,} entries at or near zero were raised to {_ZERO_FLOOR:g} of the mean, "
            "because the divergence is infinite at zero for β ≤ 0."
        ]
    note = f"{small:,} entries below the floor of {_NEGLIGIBLE:g} of the mean (subnormal) count as zero."
    return [note] if small else []


def check_size(m: int, n: int) -> None:
    if m * n > limit("max_values"):
        raise InputError(
            f"X has {m * n:,} values as a dense matrix, and the limit is {limit('max_values'):,}. Crop or bin it, "
            f"keep sparse data sparse with β = 1 or 2, or raise {variable('max_values')}."
        )


def _pack(X: Matrix, found: Survey, numbers: Array, dtype: str) -> Array:
    m, n = int(found.rows.sum()), len(numbers)
    tiles = aligned((count_tiles(n), m, TILE), dtype)
    fits_single = dtype == "float32" and X.dtype.itemsize <= 4 and 1e-30 < found.mean < 1e30
    precision = np.float32 if fits_single else np.float64
    stride = max(1, _BLOCK_VALUES // (m * TILE))
    for first in range(0, len(tiles), stride):
        wanted = slice(first * TILE, (first + stride) * TILE)
        block = X[:, wanted] if n == X.shape[1] else X[:, numbers[wanted]]
        block = block.toarray() if sparse.issparse(block) else block
        block = block if m == len(block) else block[found.rows]
        whole, rest = divmod(block.shape[1], TILE)
        by_tile = block[:, : whole * TILE].reshape(m, whole, TILE).transpose(1, 0, 2)
        np.divide(by_tile, found.mean, out=tiles[first : first + whole], dtype=precision)
        if rest:
            np.divide(block[:, -rest:], found.mean, out=tiles[-1, :, :rest], dtype=precision)
            tiles[-1, :, rest:] = np.nan
    return tiles
