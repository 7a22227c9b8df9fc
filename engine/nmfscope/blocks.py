"""A matrix that is never held whole: it is read, or worked on where it lies, a block of columns at a time."""

import copy
import itertools
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, Self, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.limits import limit, variable

BLOCK_VALUES = 2**20
NARROWEST_BLOCK = 64  # columns: the kernels pad a narrower one to that
_LARGEST_BLOCK = 2**25  # values, where a file's own chunks ask for more than the usual
_MOST_AT_ONCE = 2**24  # values, in the blocks that threads work on: each has its temporaries

Value = TypeVar("Value")

_watcher: ContextVar[Callable[[float], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching_passes(watch: Callable[[float], None]) -> Iterator[None]:
    """`watch` gets the share done of each pass that this thread makes over blocks. It may raise to end one."""
    token = _watcher.set(watch)
    try:
        yield
    finally:
        _watcher.reset(token)


def in_order(work: Callable[[int], Value], items: Sequence[int], values_each: int) -> Iterator[Value]:
    """On a few threads, and never far ahead of the caller."""
    threads, watch = min(limit("threads"), max(2, _MOST_AT_ONCE // values_each), len(items)), _watcher.get()
    waiting: deque[Future[Value]] = deque()
    with ThreadPoolExecutor(max(threads, 1), "nmfscope-blocks") as pool:
        for done in range(len(items)):
            for item in items[done + len(waiting) : done + threads + 1]:
                waiting.append(pool.submit(copy_context().run, work, item))  # with NumPy's error state
            yield waiting.popleft().result()
            if watch:
                watch((done + 1) / len(items))


def spans_of(widths: Iterable[Any]) -> list[slice]:
    return [slice(*pair) for pair in itertools.pairwise(itertools.accumulate(map(int, widths), initial=0))]


def block_length(values_each: int, chunk: int = 1) -> int:
    """How many columns, or lines of a scene, to read at once. A file's chunks are not cut, unless they are huge."""
    length = max(1, BLOCK_VALUES // values_each)
    if chunk * values_each > _LARGEST_BLOCK:
        return -(-chunk // -(-chunk * values_each // _LARGEST_BLOCK))
    return max(chunk, length - length % chunk)


def block_widths(rows: int, columns: int, chunk: int) -> Array:
    width = max(block_length(rows, chunk), NARROWEST_BLOCK)
    return np.diff([*range(0, columns, width), columns])


class Blocks(NDArrayOperatorsMixin, ABC):
    """Indexing reads just the part asked for. Whatever else an array can do reads it whole, within the limit."""

    ndim = 2
    is_remote = False  # on a cluster's workers
    is_clean = False  # no entry is negative or infinite

    def __init__(self, rows: int, widths: Iterable[int], dtype: Any) -> None:
        self.spans = spans_of(widths)
        self.shape = rows, self.spans[-1].stop
        self.block_values = rows * max(span.stop - span.start for span in self.spans)
        self.dtype = np.dtype(dtype)
        self.mend: Callable[[Array], Array] = np.asarray  # what each block passes as it is read
        self.known: dict[Callable[..., Any], Any] = {}

    @abstractmethod
    def read(self, index: int) -> Array:
        """A block, not yet mended."""

    def map(self, work: Callable[..., Value], *long: Array) -> Iterator[Value]:
        """work(block, and its part of each of `long`, which run over the columns), for each block in order."""

        def on_block(index: int) -> Value:
            return work(self.mend(self.read(index)), *(each[..., self.spans[index]] for each in long))

        return in_order(on_block, range(len(self.spans)), self.block_values)

    def once(self, measure: Callable[[Self], Value]) -> Value:
        """For what takes a pass to find out."""
        if measure not in self.known:
            self.known[measure] = measure(self)
        return self.known[measure]

    def cleaned(self, mend: Callable[[Array], Array]) -> Self:
        other = copy.copy(self)
        other.mend, other.known, other.is_clean = mend, {}, True
        other.dtype = mend(np.ones((1, 1), self.dtype)).dtype
        return other

    def part(self, index: int, rows: Any, columns: Array) -> Array:
        """Of a block, not yet mended. A subclass may be able to read less than all of it."""
        return self.read(index)[:, columns][rows]

    def __getitem__(self, key: Any) -> Any:
        pair: Any = key if isinstance(key, tuple) and len(key) == 2 else (key, slice(None))
        rows, columns = pair
        if np.shape(rows)[1:] == (1,) and np.shape(columns)[:-1] == (1,):  # as np.ix_ gives
            rows, columns = np.ravel(rows), np.ravel(columns)
        elif rows is Ellipsis or columns is Ellipsis or (np.ndim(rows) and np.ndim(columns)):
            return np.asarray(self)[key]
        rows, columns = _numbers(rows, self.shape[0]), _numbers(columns, self.shape[1])
        self._check_size(rows.size * columns.size)
        wanted, order = columns.ravel(), np.argsort(columns.ravel(), kind="stable")
        cuts = np.searchsorted(wanted[order], [0, *(span.stop for span in self.spans)])
        out = np.empty((rows.size, wanted.size), self.dtype)
        some = slice(None) if np.array_equal(rows, np.arange(self.shape[0])) else rows.ravel()

        def fill(index: int) -> None:
            places = order[cuts[index] : cuts[index + 1]]
            part = self.mend(self.part(index, some, wanted[places] - self.spans[index].start))
            is_run = (np.diff(places) == 1).all()
            out[:, slice(places[0], places[-1] + 1) if is_run else places] = part

        deque(in_order(fill, np.flatnonzero(np.diff(cuts)).tolist(), self.block_values), 0)
        return out.reshape(rows.shape + columns.shape)[()]

    def _check_size(self, values: int, way_out: str = "Crop or bin the data, choose another method") -> None:
        if values > limit("max_values"):
            raise InputError(
                f"This needs {values:,} values of X in memory at once, and the limit is {limit('max_values'):,}. "
                f"{way_out}, or raise {variable('max_values')}."
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        self._check_size(self.size)
        whole = np.empty(self.shape, dtype or self.dtype)
        for span, block in zip(self.spans, self.map(np.asarray), strict=True):
            whole[:, span] = block
        return whole

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(each is self for each in options.get("out", ())):
            raise TypeError(
                "X is read from its source in blocks, and can't be written to. Take np.array(X) first."
            )
        whole = (np.asarray(each) if isinstance(each, Blocks) else each for each in inputs)
        return getattr(ufunc, method)(*whole, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> Any:
        """Another process can't reach this one's open files."""
        self._check_size(self.size, "Crop or bin the data, run it without a scheduler")
        return np.asarray, (np.asarray(self),)

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __repr__(self) -> str:
        return f"<{self.shape[0]} x {self.shape[1]} {self.dtype} values, in {len(self.spans)} blocks>"


def _numbers(key: Any, length: int) -> Array:
    if isinstance(key, slice):
        return np.arange(*key.indices(length))
    numbers = np.asarray(key)
    if numbers.dtype == bool or not numbers.size or numbers.min() < 0 or numbers.max() >= length:
        return np.asarray(np.arange(length)[key])
    return numbers


class StoredBlocks(Blocks):
    """Of an array that reads what is sliced from it: a memory map, or one of Zarr, h5py or Dask."""

    def __init__(self, array: Any, convert: Callable[[Any], Array], dtype: Any) -> None:
        self.array, self.convert = array, convert
        (m, n), chunks = array.shape, getattr(array, "chunks", None) or (1, 1)
        super().__init__(m, block_widths(m, n, int(np.max(chunks[1]))), dtype)

    def read(self, index: int) -> Array:
        return self.convert(self.array[:, self.spans[index]])

    def part(self, index: int, rows: Any, columns: Array) -> Array:
        first = self.spans[index].start
        stretch = self.array[:, first + int(columns[0]) : first + int(columns[-1]) + 1]
        return self.convert(stretch)[:, columns - columns[0]][rows]


def is_stored(array: Any) -> bool:
    if isinstance(array, np.ndarray):
        return isinstance(array, np.memmap)
    return all(hasattr(type(array), name) for name in ("chunks", "shape", "dtype", "__getitem__"))
