"""Work on one entry at a time."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import ABSENT, TINY

CACHED_VALUES = 1 << 16  # handled at once, so that temporaries stay in the processor's cache


def inner(a: Array, b: Array) -> float:
    a, b = (a.ravel(), b.ravel()) if a.flags.c_contiguous else (a.ravel("F"), b.ravel("F"))
    pieces = (slice(first, first + CACHED_VALUES) for first in range(0, a.size, CACHED_VALUES))
    return float(sum(np.asarray(a[piece], float) @ np.asarray(b[piece], float) for piece in pieces))


def gram(factor: Array) -> Array:
    step = CACHED_VALUES // len(factor) + 1
    pieces = (np.asarray(factor[:, first : first + step], float) for first in range(0, factor.shape[1], step))
    return np.asarray(sum(piece @ piece.T for piece in pieces))


def moved(now: Array, before: Array, weight: float, fall_weight: float) -> Array:
    move = np.subtract(now, before, dtype=now.dtype)
    point = now + np.maximum(move, 0) * float(weight)
    if fall_weight:
        point *= now / np.maximum(now - np.minimum(move, 0) * float(fall_weight), 1e-30)
    return point


def extrapolate(now: Array, before: Array, weight: float, floor: float = -np.inf) -> Array:
    return np.maximum(now + float(weight) * np.subtract(now, before, dtype=now.dtype), float(floor))


def mark_entries(values: Array, least: float, replacement: float) -> tuple[int, int, int, float]:
    missing = zeros = small = 0
    for first in range(0, values.size, CACHED_VALUES):
        piece = values[first : first + CACHED_VALUES]
        gaps, low = np.isnan(piece), piece < least
        missing += int(np.count_nonzero(gaps))
        zeros += int(np.count_nonzero(piece == 0))
        small += int(np.count_nonzero(low))
        piece[low], piece[gaps] = replacement, ABSENT
    return missing, zeros, small - zeros, inner(values, values)


def gradient_terms(x: Array, y: Array, beta: float) -> tuple[Array, Array]:
    """x y^(beta - 2) and y^(beta - 1)."""
    if beta == 2:
        return x, y
    y = np.maximum(y, TINY)
    power = 1 / np.sqrt(y) if beta == 1.5 else y ** float(beta - 2)
    return x * power, y * power


def divergence_sum(x: Array, y: Array, beta: float) -> float:
    """Over the entries present, in forms that keep their digits when y is near x."""
    if x.size and x.min() < 0:
        x, y = x[x >= 0], y[x >= 0]
    beta, model = float(beta), np.maximum(y, TINY)
    if beta == 2:
        terms = np.square(x - y) / 2
    elif beta == 1.5:
        a, b = np.sqrt(x), np.sqrt(y)
        terms = np.square(a - b) * (2 * a + b) * (2 / 3)
    elif beta == 1:
        q = np.maximum(x / model, 1e-30)
        terms = model * (q * np.log(q) - (q - 1))
    elif beta == 0:
        q = x / model
        terms = q - 1 - np.log(q)
    else:
        q = x / model
        terms = model**beta * (q**beta - 1 - beta * (q - 1)) / (beta * (beta - 1))
    return float(terms.sum(dtype=np.float64))
