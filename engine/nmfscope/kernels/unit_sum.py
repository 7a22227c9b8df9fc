"""The W step of minimum-volume KL: a quadratic's root in each entry, tied by one multiplier a column."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR, kernel


@kernel
def unit_sum_roots(a: Array, b: Array, c: Array) -> Array:
    """In each row, the positive roots w of a w² + (b + mu) w = c, with mu such that they sum to 1."""
    rank, m = c.shape
    roots = np.empty((rank, m))
    for k in range(rank):
        low, high, mu = np.inf, -np.inf, 0.0
        for i in range(m):
            even = c[k, i] * m - a[k, i] / m - b[k, i]  # the mu at which this entry is 1/m
            low, high, mu = min(low, even), max(high, even), mu + even / m
        for _ in range(200):
            excess, slope = -1.0, 0.0
            for i in range(m):
                linear = b[k, i] + mu
                root = np.sqrt(linear * linear + 4 * a[k, i] * c[k, i])
                w = 2 * c[k, i] / (linear + root) if linear > 0 else (root - linear) / (2 * a[k, i])
                roots[k, i] = max(w, FLOOR)
                excess += roots[k, i]
                slope += w / root if w > FLOOR else 0.0
            low, high = (mu, high) if excess > 0 else (low, mu)
            newton = mu + excess / slope
            following = newton if low < newton < high else (low + high) / 2
            if abs(excess) < 1e-13 or following == mu:
                break
            mu = following
        for i in range(m):
            roots[k, i] /= 1 + excess
    return roots
