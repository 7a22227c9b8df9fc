"""A cube's factors as materials: their spectra, their abundances, and how they match known ones."""

from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.measures import dense, once_per_data, unit_columns
from nmfscope.domains.parts import Parts
from nmfscope.plotting.shading import ratio
from nmfscope.solvers.robust.screening import fill_gaps, outliers
from nmfscope.solvers.robust.subspace import count_above_noise, some_samples
from nmfscope.solvers.sampling import column_numbers

_NAMING_ANGLE = 10.0  # degrees; a material further from its reference does not take its name
_USUAL_MOST = 10  # materials, for screening before their number is known


@dataclass(frozen=True)
class Match:
    component: int
    reference: int
    angle: float  # degrees


def are_shares(parts: Parts[CubeData]) -> bool:
    """Whether the method has kept each pixel's abundances to a sum of at most 1."""
    return bool(abs(parts.H.sum(axis=0).max() - 1) < 1e-4)


def are_all_known(parts: Parts[CubeData]) -> bool:
    return parts.data.known_parts is not None and np.array_equal(parts.data.known_parts, parts.W)


def scales(parts: Parts[CubeData]) -> Array:
    """Spectra are W times these and abundances H over them, which leaves WH as it is.

    Abundances that are shares, or of known spectra alone, stay. Otherwise each map peaks at 1,
    so that a spectrum is in the cube's units as its purest pixel holds it.
    """
    return (
        np.ones(parts.rank, parts.H.dtype)
        if are_shares(parts) or are_all_known(parts)
        else parts.H.max(axis=1)
    )


def spectra(parts: Parts[CubeData]) -> Array:
    return parts.W * scales(parts)


def abundances(parts: Parts[CubeData]) -> Array:
    return ratio(parts.H, scales(parts)[:, None])


@once_per_data
def pixel_columns(data: CubeData) -> Array:
    """Rows x columns: each pixel's column of X, or -1 where it has no data."""
    return column_numbers(data.valid)


def band_positions(data: CubeData) -> Array:
    """For each band of the file its place on the spectral axis, or else its number."""
    return data.spectral_axis.values if data.spectral_axis else np.arange(1.0, len(data.kept_bands) + 1)


def matches(W: Array, references: Array | None) -> list[Match]:
    """One to one, with the least sum of spectral angles, in the components' order."""
    if references is None:
        return []
    from scipy.optimize import linear_sum_assignment

    angles = np.degrees(np.arccos(np.clip(unit_columns(W).T @ unit_columns(references), -1, 1)))
    pairs = zip(*linear_sum_assignment(angles), strict=True)
    return [Match(int(k), int(j), float(angles[k, j])) for k, j in pairs]


def mean_angle(W: Array, references: Array | None) -> float:
    return float(np.mean([match.angle for match in matches(W, references)]))


def abundance_errors(parts: Parts[CubeData], found: list[Match]) -> Array | None:
    """The root mean square error of each map. `found` are the matches with the spectra in the cube's file.

    A spectrum's scale is free, so each is first brought to its reference's, and pixels to a sum of 1.
    """
    data, maps = parts.data, parts.data.reference_maps
    references = data.reference_spectra if data.file_spectra is None else data.file_spectra
    if references is None or maps is None:
        return None
    ours, theirs = [match.component for match in found], [match.reference for match in found]
    lengths = np.linalg.norm(references, axis=0)
    wanted = np.full(parts.rank, lengths.mean())
    wanted[ours] = lengths[theirs]
    H = parts.H * ratio(np.linalg.norm(parts.W, axis=0), wanted)[:, None]
    differences = ratio(H, H.sum(axis=0))[ours] - ratio(maps, np.nansum(maps, axis=0))[theirs]
    return np.sqrt(np.nanmean(differences**2, axis=1))


def names(parts: Parts[CubeData]) -> list[str]:
    defaults = [f"Material {k + 1}" for k in range(parts.rank)]
    data = parts.data
    for references, known in (
        (data.file_spectra, data.file_names),
        (data.reference_spectra, data.reference_names),
    ):
        for match in matches(parts.W, references):
            name = known[match.reference]
            if match.angle < _NAMING_ANGLE and name != f"Reference {match.reference + 1}":
                defaults[match.component] = name
    return parts.names(defaults)


def materials_above_noise(data: CubeData) -> int:
    """HySime's estimate. Each bad pixel would count as a material, so those are left out."""
    X = dense(some_samples(data.X)).astype(np.float64)
    X = X[np.fmax.reduce(X, axis=1) > 0]
    X /= np.nanmean(X)
    if np.isnan(X.max()):
        fill_gaps(X, min(_USUAL_MOST, len(X) // 2 + 1))
    return count_above_noise(X[:, ~outliers(X, min(_USUAL_MOST, len(X) // 2 + 1))])


def rank_opinion(data: CubeData) -> str:
    known = f" The file has reference spectra of {len(data.reference_names)}." if data.reference_names else ""
    return (
        f"By the noise (HySime), there are at most about {materials_above_noise(data)} materials: that many "
        f"directions stand above it, and variation within a material counts too.{known}"
    )
