"""An X that comes in blocks of samples, from a file or on a cluster. Each block is a dense problem."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.blocks import Blocks, in_order, spans_of
from nmfscope.solvers.problems.preparing import Survey, check_size, count_gaps, floor_notes, packed
from nmfscope.solvers.problems.problem import Block, Origin, Problem

# work(a block's problem, its columns of each long factor). The rest is bound to it, and travels with it.
Work = Callable[..., Any]


@dataclass(frozen=True)
class Packing:
    """How a block of X becomes a problem."""

    rows: Array
    mean: float
    dtype: str
    beta: float
    has_missing: bool

    def __call__(self, block: Array, columns: Array) -> Problem:
        problem, floored = packed(block, Survey(self.rows, columns, self.mean), self.dtype, self.beta)
        problem.has_missing, problem.floored = self.has_missing, floored
        return problem


def added(a: Any, b: Any) -> Any:
    """Terms, or tuples of them. Many blocks' float32 would lose digits."""
    if isinstance(a, tuple):
        return tuple(map(added, a, b))
    return np.add(a, b, dtype=np.float64) if isinstance(a, np.ndarray) else a + b


class Store:
    """Where the blocks are. This one reads and packs each anew in every pass, and holds H here."""

    def __init__(self, X: Blocks, columns: Array, packing: Packing) -> None:
        self.X, self.columns, self.packing = X, columns, packing
        widths = [np.count_nonzero(columns[span]) for span in X.spans]
        self.indices = np.flatnonzero(widths).tolist()  # of the blocks that take part
        self.spans = spans_of(width for width in widths if width)
        self.length = self.spans[-1].stop

    def problem(self, place: int) -> Problem:
        index = self.indices[place]
        return self.packing(self.X.mend(self.X.read(index)), self.columns[self.X.spans[index]])

    def results(self, work: Work, *long: Any) -> Iterable[Any]:
        def on_block(place: int) -> Any:
            return work(self.problem(place), *(each[..., self.spans[place]] for each in long))

        return in_order(on_block, range(len(self.spans)), self.X.block_values)

    def total(self, work: Work, *long: Any) -> Any:
        return reduce(added, self.results(work, *long))

    def each(self, work: Work, rank: int, *long: Any) -> Array:
        """The factor whose columns `work` makes."""
        return self.joined(self.results(work, *long), rank, self.packing.dtype)

    def each_and_total(self, work: Work, rank: int, *long: Any) -> tuple[Array, Any]:
        """In one pass, where `work` makes both columns and terms."""
        terms: list[Any] = []

        def pieces() -> Iterator[Array]:
            for piece, own in self.results(work, *long):
                terms[:] = [reduce(added, terms, own)]
                yield piece

        return self.joined(pieces(), rank, self.packing.dtype), terms[0]

    def joined(self, pieces: Iterable[Array], rank: int, dtype: Any) -> Array:
        whole = np.empty((rank, self.length), dtype)
        for span, piece in zip(self.spans, pieces, strict=True):
            whole[:, span] = piece
        return whole

    def uniform(self, generator: np.random.Generator, rank: int) -> Array:
        return generator.random((rank, self.length))

    def placed(self, H: Array) -> Array:
        return H

    def with_h_here(self) -> "Store":
        return self


class ChunkedProblem(Problem):
    def __init__(self, store: Store) -> None:
        self.store = store
        self.shape = int(store.packing.rows.sum()), store.length
        self.dtype, self.has_missing = np.dtype(store.packing.dtype), store.packing.has_missing
        self.sample_numbers = np.flatnonzero(store.columns)
        self.squared_norm, self.floored = store.total(_measures)

    def rescale(self, factor: float) -> None:
        store = self.store
        self.store = type(store)(
            store.X, store.columns, replace(store.packing, mean=store.packing.mean / factor)
        )
        self.squared_norm *= factor**2

    def uniform(self, generator: np.random.Generator, rank: int) -> Array:
        return self.store.uniform(generator, rank)

    def placed(self, H: Array) -> Array:
        return self.store.placed(H)

    def with_h_here(self) -> Problem:
        other = copy.copy(self)
        other.store = self.store.with_h_here()
        return other

    def matrix(self) -> Array:
        check_size(*self.shape)
        return self.store.joined(self.store.results(_matrix), self.shape[0], self.dtype)

    def column(self, index: int) -> Array:
        return self.lines(Block.H, np.array([index]))[:, 0]

    def lines(self, block: Block, indices: Array) -> Array:
        if block is Block.W:
            return np.vstack(list(self.store.results(partial(_rows, indices))))
        values = self.store.X[:, self.sample_numbers[indices]]
        return self.store.packing(values, np.ones(len(indices), bool)).matrix()

    def squares(self, block: Block) -> Array:
        if block is Block.W:
            return self.store.total(partial(_squares, block))
        return np.concatenate(list(self.store.results(partial(_squares, block))))

    def divergence(self, Wt: Array, H: Array, beta: float) -> float:
        return float(self.store.total(partial(_divergence, Wt, beta), H))

    def product(self, block: Block, other: Array) -> Array:
        if block is Block.W:
            return self.store.total(_w_product, other)
        return self.store.each(partial(_h_product, other), len(other))

    def normal_equations(self, block: Block, other: Array) -> tuple[Array, Array]:
        if block is Block.W:
            return self.store.total(_w_equations, other)
        return super().normal_equations(block, other)

    def _gradient_terms(self, block: Block, other: Array, factor: Array, beta: float) -> tuple[Array, Array]:
        if block is Block.W:
            return self.store.total(partial(_w_terms, factor, beta), other)
        both = self.store.each(partial(_h_terms, other, beta), 2 * len(other), factor)
        return both[: len(other)], both[len(other) :]

    def mu_step(self, Wt: Array, origin: Origin, beta: float, repeats: int = 1) -> Array:
        return self.store.each(partial(_mu_step, Wt, origin[2:], beta, repeats), len(Wt), *origin[:2])

    def mu_step_and_terms(
        self, Wt: Array, origin: Origin, Wt_next: Array, beta: float, repeats: int = 1
    ) -> tuple[Array, Array, Array]:
        work = partial(_mu_step_and_terms, Wt, origin[2:], Wt_next, beta, repeats)
        H, (numerator, denominator) = self.store.each_and_total(work, len(Wt), *origin[:2])
        return H, numerator, denominator

    def coordinate_descent(self, block: Block, other: Array, factor: Array) -> Array:
        if block is Block.W:
            return super().coordinate_descent(block, other, factor)
        return self.store.each(partial(_h_descent, other), len(other), factor)


def prepare_blocks(
    X: Blocks, found: Survey, dtype: str, beta: float, spreads_h: bool
) -> tuple[ChunkedProblem, list[str]]:
    """As `prepare`. With `spreads_h`, the method can leave H on a cluster's workers."""
    packing = Packing(found.rows, found.mean, dtype, beta, count_gaps(X, found.rows, found.columns) > 0)
    store = X.store(found.columns, packing, spreads_h) if X.is_remote else Store(X, found.columns, packing)
    problem = ChunkedProblem(store)
    return problem, floor_notes(problem.floored, beta)


# What is done to one block. These are functions of the module, so that a worker finds them by name.


def _measures(problem: Problem) -> tuple[float, tuple[int, int]]:
    return problem.squared_norm, problem.floored


def _matrix(problem: Problem) -> Array:
    return problem.matrix()


def _rows(indices: Array, problem: Problem) -> Array:
    return problem.lines(Block.W, indices)


def _squares(block: Block, problem: Problem) -> Array:
    return problem.squares(block)


def _divergence(Wt: Array, beta: float, problem: Problem, H: Array) -> float:
    return problem.divergence(Wt, H, beta)


def _w_product(problem: Problem, H: Array) -> Array:
    return problem.product(Block.W, H)


def _h_product(Wt: Array, problem: Problem) -> Array:
    return problem.product(Block.H, Wt)


def _w_equations(problem: Problem, H: Array) -> tuple[Array, Array]:
    return problem.normal_equations(Block.W, H)


def _w_terms(Wt: Array, beta: float, problem: Problem, H: Array) -> tuple[Array, Array]:
    return problem.gradient_terms(Block.W, H, Wt, beta)


def _h_terms(Wt: Array, beta: float, problem: Problem, H: Array) -> Array:
    return np.vstack(np.broadcast_arrays(*problem.gradient_terms(Block.H, Wt, H, beta)))


def _h_descent(Wt: Array, problem: Problem, H: Array) -> Array:
    return problem.coordinate_descent(Block.H, Wt, H)


def _mu_step(
    Wt: Array, weights: Any, beta: float, repeats: int, problem: Problem, now: Array, before: Array
) -> Array:
    return problem.mu_step(Wt, Origin(now, before, *weights), beta, repeats)


def _mu_step_and_terms(
    Wt: Array,
    weights: Any,
    Wt_next: Array,
    beta: float,
    repeats: int,
    problem: Problem,
    now: Array,
    before: Array,
) -> tuple[Array, tuple[Array, ...]]:
    H, *terms = problem.mu_step_and_terms(Wt, Origin(now, before, *weights), Wt_next, beta, repeats)
    return H, tuple(terms)
