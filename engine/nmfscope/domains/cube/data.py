"""A loaded cube."""

from dataclasses import dataclass

from nmfscope.arrays import Array
from nmfscope.domains.data import Data


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CubeData(Data):
    """X is kept bands x valid pixels, the pixels in row-major order."""

    kind = "cube"
    axes = "bands", "pixels"

    valid: Array  # rows x columns, True where the pixel is a column of X
    kept_bands: Array  # one flag for each band of the file, True where it is a row of X
    wavelengths: Array | None = None  # nm, one for each band of the file
    reference_spectra: Array | None = None  # kept bands x materials
    reference_maps: Array | None = None  # materials x valid pixels
    reference_names: tuple[str, ...] = ()
    crs: str = ""  # WKT
    transform: tuple[float, ...] = ()  # the affine a, b, c, d, e, f of `valid`'s grid

    @property
    def grid(self) -> Array:
        return self.valid

    @property
    def known_rank(self) -> int | None:
        return len(self.reference_names) or None
