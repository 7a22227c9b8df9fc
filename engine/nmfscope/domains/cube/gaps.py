"""Finds the entries and pixels of a cube that hold no data."""

import numpy as np

from nmfscope.arrays import Array, floats
from nmfscope.readers.no_data import USUAL_MARKS
from nmfscope.readers.report import Report
from nmfscope.readers.variables import Variable

MOST_SPECTRA = 5000  # that are looked at to tell a fill from data


def without_no_data(stored: Array, cube: Variable, wanted: Array, report: Report) -> Array:
    """A strip of the wanted bands as floats, with NaN for no data."""
    strip = floats(stored, copy=True)
    # Zero and the top of the range also occur in real pixels, so they mark no data only in all bands at once.
    whole_pixel = [0.0, *([65535.0] if stored.dtype.kind == "u" and stored.itemsize == 2 else [])]
    marks, offset = [], np.broadcast_to(cube.offset, wanted.shape)[wanted]
    for mark in cube.no_data:
        mark = np.broadcast_to(mark, wanted.shape)[wanted]
        may_be_real = ((mark == 0) & (offset == 0)) | ((mark == 255) & (stored.itemsize == 1))
        if not may_be_real.all():
            marks.append(np.where(may_be_real, np.nan, mark))
        if may_be_real.any() and np.ptp(mark) != 0:
            strip[((strip == mark) | (np.isnan(mark) & (strip == 0))).all(axis=2)] = np.nan
        elif may_be_real.any():
            whole_pixel.append(mark[0])
    if marks or cube.valid_range:
        strip[cube.missing(stored if stored.dtype.kind == "f" else strip, tuple(marks))] = np.nan
    if cube.is_packed:
        return strip
    lowest, highest = np.fmin.reduce(strip, axis=None), np.fmax.reduce(strip, axis=None)
    if lowest <= -999 or highest > 9e36:
        obvious = np.isin(strip, USUAL_MARKS) | ((np.abs(strip) > 9e36) & np.isfinite(strip))
        report.note(
            *(f"Took {value:.6g} as the mark for no data." for value in np.unique(strip[obvious])[:3])
        )
        strip[obvious] = np.nan
    lowest, highest = np.fmin.reduce(strip, axis=2), np.fmax.reduce(strip, axis=2)
    strip[(lowest == highest) & (np.isin(highest, whole_pixel) | (highest < 0))] = np.nan
    return strip


class NegativePixels:
    """Pixels that are negative in every band are a fill, unless the data is signed or they are only noise."""

    def __init__(self) -> None:
        self.found: list[Array] = []
        self.spectra: list[Array] = []
        self.others: list[Array] = []

    def add(self, strip: Array, top: int, height: int) -> None:
        spectra, share = strip.reshape(-1, strip.shape[2]), len(strip) / height
        found = np.zeros(len(spectra), bool)
        if np.fmin.reduce(strip, axis=None) < 0:
            # Bands that a product blanks out are zero everywhere, the fill included.
            found = (np.fmax.reduce(spectra, axis=1) <= 0) & (
                2 * (spectra < 0).sum(axis=1) > spectra.shape[1]
            )
        self.found.append(found.reshape(strip.shape[:2]))
        for kept, chosen in ((self.spectra, found), (self.others, ~found)):
            at = np.flatnonzero(chosen)
            kept.append(spectra[at[:: int(len(at) / (MOST_SPECTRA * share + 1)) + 1]])

    def extend(self, later: "NegativePixels") -> None:
        self.found += later.found
        self.spectra += later.spectra
        self.others += later.others

    def fill(self, is_treated: bool) -> Array | None:
        """Rows x columns, True where there is a fill. Where the user treats negatives, only a constant one counts."""
        if not any(map(len, self.spectra)):
            return None
        spectra, others = (np.concatenate(each) for each in (self.spectra, self.others))
        spectra, others = (
            np.nan_to_num(each[~np.isnan(each).all(axis=1)], posinf=0, neginf=0).astype(float)
            for each in (spectra, others)
        )
        if not len(spectra) or not len(others):
            return None
        found, above, below = (
            np.vstack(self.found),
            np.maximum(others, 0).mean(),
            -np.minimum(others, 0).mean(),
        )
        share, depth = found.mean(), -spectra.mean()
        is_centred = np.allclose(share * spectra.mean(axis=0), (share - 1) * others.mean(axis=0), rtol=0.02)
        if is_centred or not above or below > 0.1 * above:
            return None
        if len(spectra) > 1 and not np.ptp(spectra, axis=0).any():
            return found
        # Signed data passes through zero on its way down, where a fill stands apart.
        is_apart = np.quantile(-spectra.mean(axis=1), 0.02) > 0.25 * depth and below < 0.02 * above
        return found if is_apart and depth > 0.1 * above and not is_treated else None
