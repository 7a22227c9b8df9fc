"""The values that arrays hold where they have no data, without declaring them."""

from collections.abc import Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.report import Report

USUAL_MARKS = (-9999, -32768, -32767, -99999)
# netCDF's default fill, and the ends of float32 as GIS programs round them.
HUGE_MARKS = (9.969209968386869e36, -3.4e38, -3.4028e38, -3.4028235e38, 3.4028235e38)


def undeclared(values: Array, marks: Sequence[float], report: Report) -> Array | None:
    """Where one of these marks, or a huge one, stands far from all other values, or None if nowhere."""
    if values.dtype.kind not in "if" or not values.size:
        return None
    if not (np.fmin.reduce(values, axis=None) <= -9999 or float(np.fmax.reduce(values, axis=None)) > 9e36):
        return None
    marked = np.isin(values, marks)
    for mark in HUGE_MARKS if values.dtype.kind == "f" and values.itemsize > 2 else ():
        with np.errstate(over="ignore"):
            marked |= np.abs(values - mark) <= 1e-5 * abs(mark)
    others = values[~marked & np.isfinite(values)]
    if not marked.any() or not others.size or others.min() < -5000 or float(others.max()) > 1e35:
        return None
    report.note(*(f"Took {value:.6g} as the mark for no data." for value in np.unique(values[marked])[:3]))
    return marked
