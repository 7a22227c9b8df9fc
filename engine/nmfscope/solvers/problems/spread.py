"""A factor whose columns lie on a cluster's workers, each beside its block of X.

Work on it is only noted down. It all runs in one round of tasks when a sum over the samples is asked for.
"""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from operator import itemgetter
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from nmfscope.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_NOTED = 12  # steps in a row. Under a fixed W no sum is asked for, and they would pile up off the clock.


class Home(Protocol):
    length: int

    def total(self, work: Callable[..., Any], *long: Any) -> Any: ...

    def gathered(self, factor: "Spread") -> Array: ...


class Spread(NDArrayOperatorsMixin):
    """It does what the MU and HALS families ask of H. For anything else NumPy gathers it."""

    ndim = 2

    def __init__(
        self, home: Home, work: Callable[..., Any], long: Sequence[Any], rank: int, dtype: Any
    ) -> None:
        """Each piece is work(the block's problem, the pieces of `long`)."""
        self.home, self.shape, self.dtype = home, (rank, home.length), np.dtype(dtype)
        self.noted: tuple[Callable[..., Any], Sequence[Any]] | None = work, long
        self.place: tuple[Any, int] | None = None  # once it has run: which round made it, and as which step
        self.depth: int = 1 + max((each.depth for each in long if isinstance(each, Spread)), default=0)
        if self.depth > _MOST_NOTED:
            self.settle()

    def settle(self) -> None:
        if self.noted:
            _total(len, [self], {})

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.home.gathered(self), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # `H *= x` then names a new factor
        if ufunc is np.matmul:
            is_columnwise = not isinstance(inputs[0], Spread)
        else:
            is_columnwise = all(
                isinstance(each, Spread) or np.shape(each)[-1:] in ((), (1,)) for each in inputs
            )
        if method != "__call__" or not is_columnwise:
            inputs = tuple(np.asarray(each) if isinstance(each, Spread) else each for each in inputs)
            return getattr(ufunc, method)(*inputs, **options)
        return _each(ufunc, inputs, options)

    def __getitem__(self, rows: Any) -> Any:
        return np.asarray(self)[rows] if isinstance(rows, tuple) else _each(itemgetter(rows), [self], {})

    def astype(self, dtype: Any, copy: bool = True) -> "Spread":
        return self if self.dtype == dtype else _each(np.asarray, [self, dtype], {})

    def sum(self, axis: int | None = None, dtype: Any = None, keepdims: bool = False) -> Any:
        if axis == 0:
            return np.asarray(self).sum(axis, dtype, keepdims=keepdims)
        sums = _total(np.sum, [self], {"axis": axis, "dtype": np.float64, "keepdims": keepdims})
        return sums.astype(dtype or self.dtype)

    def mean(self, axis: int | None = None) -> Any:
        return self.sum(axis) / (self.shape[0] * self.shape[1] if axis is None else self.shape[axis])

    def max(self, axis: int | None = None) -> Any:
        if axis == 0:
            return np.asarray(self).max(axis)
        return np.max(_total(_listed_max, [self, axis], {}), axis=0)


def _listed_max(piece: Array, axis: int | None) -> list[Array]:
    return [piece.max(axis)]  # lists add up to a longer list


def _apply(function: Any, arguments: Sequence[Any], options: Any, block: object, *pieces: Array) -> Any:
    remaining = iter(pieces)
    return function(*(next(remaining) if each is Spread else each for each in arguments), **options)


def _bound(function: Any, arguments: Sequence[Any], options: Any) -> tuple[Callable[..., Any], list[Spread]]:
    gapped = [Spread if isinstance(each, Spread) else each for each in arguments]
    return partial(_apply, function, gapped, options), [
        each for each in arguments if isinstance(each, Spread)
    ]


def _each(function: Any, arguments: Sequence[Any], options: Any) -> Spread:
    work, long = _bound(function, arguments, options)
    like = work(None, *(np.ones((len(each), 1), each.dtype) for each in long))
    return Spread(long[0].home, work, long, len(like), like.dtype)


def _total(function: Any, arguments: Sequence[Any], options: Any) -> Any:
    work, long = _bound(function, arguments, options)
    return long[0].home.total(work, *long)


def _for_spread(how: Callable[..., Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        @wraps(function)
        def anywhere(*arguments: Any, **options: Any) -> Any:
            if Spread in map(type, arguments):
                return how(anywhere, arguments, options)
            return function(*arguments, **options)

        return cast(Function, anywhere)

    return decorate


# For a function that makes each column of a factor from the same column of others.
columnwise = _for_spread(_each)
# For a function of factors that is a sum over their columns.
summed = _for_spread(_total)
