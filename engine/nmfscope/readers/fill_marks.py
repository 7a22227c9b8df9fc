"""The numbers that tables hold in place of a missing value, such as -999."""

import re

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.report import Report, listed

# As "%.10g" writes them, without the sign.
_NEGATIVE = re.compile(r"(9{2,}|8{3,}|7{3,}|6{3,})(\.9+|\.8+|\.7+)?|9{3,}0|3276[78]|214748364[78]")
_POSITIVE = re.compile(r"9{3,}(\.9+)?")
_HUGE = 1e30


def without_fills(values: Array, marks: tuple[float, ...] | None, report: Report) -> Array:
    """With NaN for the marks. Where none are given, they are the usual ones that lie far from all else."""
    marks = _usual_marks(values, report) if marks is None else marks
    if not marks or not (filled := np.isin(values, marks)).any():
        return values
    found = listed(f"{mark:.10g}" for mark in np.unique(values[filled]))
    report.note(f"Took {found} as the mark for a missing value. The option fill_values changes that.")
    return np.where(filled, np.nan, values)


def _usual_marks(values: Array, report: Report) -> tuple[float, ...]:
    finite = np.isfinite(values)
    marks = _negative_marks(values[finite & (values < 0)])
    top = float(values.max(where=finite, initial=0))
    if top >= _HUGE or _POSITIVE.fullmatch(f"{top:.10g}"):
        below = float(values.max(where=finite & (values < top), initial=0))
        if 0 < below * 1e10 < top or (0 < below * 10 < top < _HUGE and (values == top).sum() > 1):
            marks.append(top)
        elif 0 < below * 3 < top < _HUGE:
            report.note(
                f"{top:.10g} was read as data. If it marks a missing value, set the option fill_values."
            )
    return tuple(marks)


def _negative_marks(negatives: Array) -> list[float]:
    lows, counts = np.unique(negatives, return_counts=True)
    if len(lows) == 1 and counts[0] > 1 and lows[0] <= -9 and lows[0] == np.round(lows[0]):
        return lows.tolist()
    likeliest = np.argsort(-counts, kind="stable")[:20]
    usual = [
        place for place in likeliest if _NEGATIVE.fullmatch(f"{-lows[place]:.10g}") or lows[place] <= -_HUGE
    ]
    others = np.ones(len(lows), bool)
    others[usual] = False
    # In decibels, -99 has close neighbours. A mark has none, but for the sums and means that it has spoilt.
    near = {place: counts[others & (lows <= lows[place] / 3)].sum() for place in usual}
    return [float(lows[place]) for place in usual if near[place] <= counts[place] * (lows[place] <= -999)]
