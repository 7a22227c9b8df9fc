"""Spectra as CSV, and maps as PNG and GeoTIFF."""

import warnings
from functools import cache, partial
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.cube.decode import abundances, names, pixel_columns, spectra
from nmfscope.domains.cube.figures import scene_pictures
from nmfscope.domains.parts import Parts
from nmfscope.domains.tabulating import by_feature
from nmfscope.domains.writing import Files, csv_table, numbered
from nmfscope.plotting.shading import png, tinted, to_bright


def spectra_table(parts: Parts[CubeData]) -> bytes:
    """Led by the spectral axis where there is one, so that it can be read back as reference spectra."""
    data, bands = parts.data, np.flatnonzero(parts.data.kept_bands)
    if (axis := data.spectral_axis) is None:
        return csv_table(["band", *names(parts)], [[f"band {band + 1}" for band in bands]], spectra(parts))
    return csv_table([axis.heading, *names(parts)], [], np.column_stack([axis.values[bands], spectra(parts)]))


def spectra_frame(parts: Parts[CubeData]) -> Any:
    return by_feature(parts.data, spectra(parts), names(parts))


def maps(parts: Parts[CubeData]) -> Array:
    """Materials x rows x columns, NaN where the cube has no data."""
    found = abundances(parts)[:, pixel_columns(parts.data)]
    found[:, ~parts.data.valid] = np.nan
    return found


def geotiff(parts: Parts[CubeData]) -> bytes:
    """A band for each material, NaN where the cube has no data, on the cube's own grid."""
    from rasterio import Affine, MemoryFile
    from rasterio.errors import NotGeoreferencedWarning

    data = parts.data
    place = {"crs": data.crs or None, "transform": Affine(*data.transform) if data.transform else None}
    size = {"height": data.valid.shape[0], "width": data.valid.shape[1], "count": parts.rank}
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning), MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            dtype="float32",
            nodata=np.nan,
            compress="deflate",
            interleave="band",
            **size,
            **place,
        ) as raster:
            for band, (name, values) in enumerate(zip(names(parts), abundances(parts), strict=True), 1):
                raster.write(
                    np.where(data.valid, values[pixel_columns(data)], np.nan).astype(np.float32), band
                )
                raster.set_band_description(band, name)
        return bytes(memory.read())


def files(parts: Parts[CubeData]) -> Files:
    data, pictures = parts.data, cache(lambda: scene_pictures(parts, 1))

    def abundance_map(k: int) -> bytes:
        return png(tinted(to_bright(parts.H[k])[pixel_columns(data)], k), data.valid)

    def picture(name: str) -> bytes:
        return png(pictures()[name].pixels, data.valid)

    scenes = ("dominant-material", *(("false-colour", "residual") if data.has_input else ()))
    scenes += ("set-aside",) if len(parts.set_aside) else ()
    return {
        "spectra.csv": partial(spectra_table, parts),
        "abundances.tif": partial(geotiff, parts),
        **{f"{name}.png": partial(picture, name) for name in scenes},
        **{f"maps/{name}.png": partial(abundance_map, k) for k, name in enumerate(numbered(names(parts)))},
    }
