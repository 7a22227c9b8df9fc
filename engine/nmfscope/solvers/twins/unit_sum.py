"""The W step of minimum-volume KL."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR


def unit_sum_roots(a: Array, b: Array, c: Array) -> Array:
    even = c * c.shape[1] - a / c.shape[1] - b
    low, high, mu = even.min(axis=1), even.max(axis=1), even.mean(axis=1)
    for _ in range(200):
        linear = b + mu[:, None]
        root = np.sqrt(linear * linear + 4 * a * c)
        w = np.maximum(np.where(linear > 0, 2 * c / (linear + root), (root - linear) / (2 * a)), FLOOR)
        excess = w.sum(axis=1) - 1
        low, high = np.where(excess > 0, mu, low), np.where(excess > 0, high, mu)
        newton = mu + excess / (w / root).sum(axis=1, where=w > FLOOR)
        following = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
        if (done := (np.abs(excess) < 1e-13) | (following == mu)).all():
            break
        mu = np.where(done, mu, following)
    return w / (1 + excess[:, None])
