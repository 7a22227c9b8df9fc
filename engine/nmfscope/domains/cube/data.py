"""A loaded cube."""

from dataclasses import dataclass
from typing import Any

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.readers.spectral import SpectralAxis


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CubeData(Data):
    """X is kept bands x valid pixels, the pixels in row-major order."""

    kind = "cube"
    axes = "bands", "pixels"

    valid: Array  # rows x columns, True where the pixel is a column of X
    kept_bands: Array  # one flag for each band of the file, True where it is a row of X
    spectral_axis: SpectralAxis | None = None  # a value for each band of the file
    wavelengths: Array | None = None  # the same in nm, where it is of wavelengths or wavenumbers
    reference_spectra: Array | None = None  # kept bands x materials
    reference_maps: Array | None = None  # materials x valid pixels
    reference_names: tuple[str, ...] = ()
    # The file's own references, where others were given in their place. The maps belong to these.
    file_spectra: Array | None = None
    file_names: tuple[str, ...] = ()
    crs: str = ""  # WKT
    transform: tuple[float, ...] = ()  # the affine a, b, c, d, e, f of `valid`'s grid

    def __post_init__(self) -> None:
        if self.spectral_axis is None and self.wavelengths is not None:  # as older runs were saved
            object.__setattr__(self, "spectral_axis", SpectralAxis(self.wavelengths, "wavelength", "nm"))

    @property
    def grid(self) -> Array:
        return self.valid

    @property
    def known_rank(self) -> int | None:
        return max(len(self.reference_names), len(self.known_names)) or None

    def labels_along(self, side: int) -> tuple[str, ...]:
        return (
            tuple(map(str, self.spectral_axis.values[self.kept_bands]))
            if self.spectral_axis and not side
            else ()
        )

    def index_along(self, side: int) -> dict[str, Any]:
        if side:
            return dict(zip(("row", "column"), self.valid.nonzero(), strict=True))
        if axis := self.spectral_axis:
            return {axis.heading: axis.values[self.kept_bands]}
        return {"band": self.kept_bands.nonzero()[0] + 1}
