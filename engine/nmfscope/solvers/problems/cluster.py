"""The blocks of a Dask array, on the workers that compute them.

Every piece of X and of H is the result of a task, and none is scattered. So when a worker is lost, the scheduler
makes its pieces again from the tasks that made them.
"""

import copy
import math
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any

import distributed
import numpy as np
from dask import delayed

from nmfscope.arrays import Array
from nmfscope.blocks import Blocks, Value
from nmfscope.errors import InputError
from nmfscope.solvers.blas import single_threaded_blas
from nmfscope.solvers.problems.chunked import Packing, Store, Work, added
from nmfscope.solvers.problems.problem import Problem
from nmfscope.solvers.problems.spread import Spread
from nmfscope.workers import check_versions, gather, in_this_version

_LARGEST_BLOCK = 2**26  # values, once a column's chunks are joined
_FAN_IN = 32  # of the blocks' terms, more than so many are added up on the workers first


def current_client() -> Any:
    try:
        return distributed.Client.current()
    except ValueError:
        return None


class ClusterBlocks(Blocks):
    is_remote = True

    def __init__(self, array: Any, client: Any, convert: Callable[[Any], Array], dtype: Any) -> None:
        check_versions(client)
        is_large = array.shape[0] * max(array.chunks[1]) > _LARGEST_BLOCK and len(array.chunks[0]) > 1
        widths = (
            max(1, _LARGEST_BLOCK // array.shape[0]) if is_large else tuple(filter(None, array.chunks[1]))
        )
        array = array.rechunk((-1, widths))
        self.client, self.convert, self.chunks = client, convert, array.to_delayed()[0].tolist()
        super().__init__(array.shape[0], array.chunks[1], dtype)

    def start(self, work: Callable[..., Any], indices: Sequence[int], *long: Array) -> list[Any]:
        """The futures of what `map` gives, for these blocks."""
        run = delayed(in_this_version(partial(_on_chunk, self.convert, self.mend, work)))
        pieces = ([each[..., self.spans[index]] for each in long] for index in indices)
        calls = [run(self.chunks[index], *own) for index, own in zip(indices, pieces, strict=True)]
        with self.refusals():
            return self.client.compute(calls, optimize_graph=False)

    def map(self, work: Callable[..., Value], *long: Array) -> Iterator[Value]:
        return iter(self.gather(self.start(work, range(len(self.spans)), *long)))

    def read(self, index: int) -> Array:
        return self.convert(self.gather([self.client.compute(self.chunks[index])])[0])

    def part(self, index: int, rows: Any, columns: Array) -> Array:
        chosen = delayed(_columns)(self.chunks[index], self.convert, columns)
        return self.gather([self.client.compute(chosen)])[0][rows]

    def store(self, columns: Array, packing: Packing, holds_h: bool) -> Store:
        return (SpreadStore if holds_h else ClusterStore)(self, columns, packing)

    def on_every_worker(self, work: Callable[[], None]) -> None:
        with self.refusals():
            submit = partial(self.client.submit, work, pure=False, allow_other_workers=True)
            self.gather([submit(workers=[worker]) for worker in self.client.nthreads()])

    def gather(self, futures: list[Any]) -> list[Any]:
        with self.refusals():
            return gather(self.client, futures)

    @contextmanager
    def refusals(self) -> Iterator[None]:
        if self.client.status == "closed":
            raise InputError(
                "The Dask client that held X is closed. Start another, and pass the array again."
            )
        try:
            yield
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            distributed.comm.CommClosedError,
        ) as error:
            raise InputError(
                f"The cluster could not finish ({error}). Check that it is up and that its workers have the memory "
                "for X. Make X from files or by computing it: scattered data is lost with its worker."
            ) from None


def _columns(chunk: Any, convert: Callable[[Any], Array], columns: Array) -> Array:
    return convert(chunk)[:, columns]


def _on_chunk(convert: Any, mend: Any, work: Callable[..., Any], chunk: Any, *pieces: Array) -> Any:
    with np.errstate(all="ignore"):
        return work(mend(convert(chunk)), *pieces)


class _Held:
    """A packed block that tells its size, or Dask would think it cheap to move and free to keep."""

    def __init__(self, packing: Packing, block: Array, columns: Array) -> None:
        self.problem = packing(block, columns)

    def __sizeof__(self) -> int:
        return math.prod(self.problem.shape) * self.problem.dtype.itemsize


def _round(program: bytes, held: _Held, given: Sequence[Array], *earlier: list[Any]) -> list[Any]:
    """Each step's result for one block. An input's address is its source, and its place in that."""
    made: list[Any] = []
    sources = [made, given, *earlier]
    with single_threaded_blas(), np.errstate(all="ignore"):
        for work, inputs in pickle.loads(program):
            made.append(work(held.problem, *(sources[source][step] for source, step in inputs)))
    return made


def _last(made: list[Any]) -> Any:
    return made[-1]


class ClusterStore(Store):
    """X's blocks stay packed on the workers. H is here, and its pieces travel in every pass."""

    X: ClusterBlocks

    def __init__(self, X: ClusterBlocks, columns: Array, packing: Packing) -> None:
        super().__init__(X, columns, packing)
        self.held = X.start(partial(_Held, packing), self.indices, columns)

    def _submit(self, work: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
        name = f"nmfscope{getattr(work, 'func', work).__name__}"
        keys = [f"{name}-{uuid.uuid4().hex}" for _ in arguments[0]]
        with self.X.refusals():
            return self.X.client.map(in_this_version(work), *arguments, key=keys)

    def _outcomes(self, work: Work, long: Sequence[Any]) -> list[Any]:
        """One round of tasks: whatever `long` has noted down, and then `work`. The futures of its results."""
        steps: list[tuple[Work, list[tuple[int, int]]]] = []
        noted: dict[int, tuple[Spread, int]] = {}
        given: list[Array] = []
        rounds: list[list[Any]] = []
        # A stack, and no function that calls itself: that would be a circle, and keep H alive until it is collected.
        pending = [each for each in long if isinstance(each, Spread)]

        def address(factor: Any) -> tuple[int, int]:
            if not isinstance(factor, Spread):
                given.append(factor)
                return 1, len(given) - 1
            if factor.place is None:
                return 0, noted[id(factor)][1]
            if not any(each is factor.place[0] for each in rounds):
                rounds.append(factor.place[0])
            return 2 + [each is factor.place[0] for each in rounds].index(True), factor.place[1]

        while pending:
            factor = pending.pop()
            if factor.noted is None or id(factor) in noted:
                continue
            inputs = [each for each in factor.noted[1] if isinstance(each, Spread)]
            if first := [each for each in inputs if each.noted and id(each) not in noted]:
                pending += [factor, *first]
            else:
                noted[id(factor)] = factor, len(steps)
                steps.append((factor.noted[0], [address(each) for each in factor.noted[1]]))
        steps.append((work, [address(each) for each in long]))
        pieces = [[each[..., span] for each in given] for span in self.spans]
        made = self._submit(partial(_round, pickle.dumps(steps)), self.held, pieces, *rounds)
        for factor, step in noted.values():
            factor.noted, factor.place, factor.depth = None, (made, step), 0
        return self._submit(_last, made)

    def results(self, work: Work, *long: Any) -> list[Any]:
        return self.X.gather(self._outcomes(work, long))

    def total(self, work: Work, *long: Any) -> Any:
        terms = self._outcomes(work, long)
        while len(terms) > _FAN_IN:
            groups = [terms[first : first + _FAN_IN] for first in range(0, len(terms), _FAN_IN)]
            terms = self._submit(_sum_of, groups)
        return reduce(added, self.X.gather(terms))


def _sum_of(terms: Sequence[Any]) -> Any:
    return reduce(added, terms)


class SpreadStore(ClusterStore):
    """H stays on the workers too."""

    def each(self, work: Work, rank: int, *long: Any) -> Any:
        return Spread(self, work, long, rank, self.packing.dtype)

    def each_and_total(self, work: Work, rank: int, *long: Any) -> tuple[Any, Any]:
        both = self.each(work, rank, *long)
        return self.each(partial(_item, 0), rank, both), self.total(partial(_item, 1), both)

    def placed(self, H: Any) -> Any:
        if not isinstance(H, Spread):
            H = Spread(self, _itself, [H], len(H), H.dtype)
        H.settle()
        return H

    def with_h_here(self) -> Store:
        other = object.__new__(ClusterStore)
        vars(other).update(vars(self))
        return other

    def gathered(self, factor: Spread) -> Array:
        return self.joined(self.results(_itself, factor), len(factor), factor.dtype)

    def uniform(self, generator: np.random.Generator, rank: int) -> Any:
        """The numbers that the generator would give here: each worker skips to its own."""
        work = partial(_uniform, copy.deepcopy(generator.bit_generator), rank, self.length)
        generator.bit_generator.advance(rank * self.length)  # type: ignore[attr-defined]
        return Spread(self, work, [_Firsts()], rank, np.float64)


class _Firsts:
    """Stands for a long array, and gives each block the number of its first column."""

    def __getitem__(self, key: tuple[Any, slice]) -> int:
        return int(key[1].start)


def _uniform(bits: Any, rank: int, length: int, problem: Problem, first: int) -> Array:
    generators = (np.random.Generator(copy.deepcopy(bits).advance(k * length + first)) for k in range(rank))
    return np.array([generator.random(problem.shape[1]) for generator in generators])


def _item(place: int, problem: Problem, both: tuple[Any, Any]) -> Any:
    return both[place]


def _itself(problem: Problem, piece: Array) -> Array:
    return piece
