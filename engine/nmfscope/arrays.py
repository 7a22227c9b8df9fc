"""Names for the array types in annotations, and the check that arrays pass on their way to a kernel."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse array, which ships no type information

_LINE_BYTES = 64


def conformed(array: Array, shape: tuple[int, ...], dtype: Any) -> Array:
    """In this type and in C order, copied only if it is not. The kernels check nothing, and would crash."""
    if array.shape != shape:
        raise ValueError(f"An array of shape {array.shape} was given where a kernel needs {shape}.")
    return np.ascontiguousarray(array, dtype)


def floats(values: Array, copy: bool = False) -> Array:
    """In float32, or in float64 if that is what it takes to hold them."""
    return values.astype(np.result_type(values.dtype.newbyteorder("="), np.float32), copy=copy)


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """An uninitialised array that starts on a cache line."""
    block = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + _LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, block, -block.ctypes.data % _LINE_BYTES)
