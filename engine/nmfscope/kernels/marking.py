"""One pass over X's values, dense or sparse, that leaves them as the other kernels expect."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import ABSENT, kernel
from nmfscope.kernels.divergence import like


@kernel
def mark_entries(values: Array, least: float, replacement: float) -> tuple[int, int, int, float]:
    """Mark NaN as absent and replace what is below `least`, in place.

    Returns the counts of NaN, of zeros and of other entries below `least`, and the squared norm.
    """
    missing, zeros, small, squares = 0, 0, 0, 0.0
    for i in range(values.size):
        x = values[i]
        missing += x != x
        zeros += x == 0
        small += x < like(x, least)
        x = like(x, replacement) if x < like(x, least) else x
        values[i] = x = x if x == x else like(x, ABSENT)
        squares += np.float64(x) * np.float64(x)
    return missing, zeros, small - zeros, squares
