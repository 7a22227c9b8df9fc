"""The rasters of a source, with files of one band each stacked into a cube."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.attributes import text_in
from nmfscope.readers.companions import calibration_role, set_apart
from nmfscope.readers.envi import read_envi
from nmfscope.readers.files import File, natural_order
from nmfscope.readers.formats import ARRAYS
from nmfscope.readers.images import read_pictures
from nmfscope.readers.jpeg2000 import is_jpeg2000
from nmfscope.readers.rasters import read_rasters
from nmfscope.readers.report import Report, counted, dimensions, listed
from nmfscope.readers.side_files import SideFiles
from nmfscope.readers.sources import Source
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.variables import Selection, Variable

NOT_BANDS = ("flags", "uncertainties", "geometry", "retrievals", "preview")
BAND_NAME = re.compile(r"(?i)(\b|_)b(and)?_?\d+a?(_\d+m)?$|\d ?nm")


def band_files(files: list[File]) -> list[File]:
    return set_apart(files, *NOT_BANDS)[0]


def variables_of(source: Source, report: Report) -> list[Variable]:
    if source.frame is not None:
        return [Variable.of("table", source.frame)]
    scenes = source.having("tiff") + [file for file in source.having("image") if is_jpeg2000(file)]
    has_cube_file = bool(scenes or source.having("envi", *ARRAYS))
    pictures = [] if has_cube_file else source.having("image")
    headers = source.having("envi")
    if source.binaries or source.having("tiff"):  # ENVI also leaves a header beside each TIFF that it opens
        report.skipped([header.name for header in headers if header not in source.binaries], "no ENVI binary")
        headers = [header for header in headers if header in source.binaries]
    sides = SideFiles(source)
    rest = sides.without_those_of([*scenes, *pictures, *source.binaries.values()])
    rest.formats |= dict.fromkeys(scenes, "tiff")
    rest.take(("envi", "tiff", *ARRAYS) if has_cube_file else ("image",), "a cube", report)

    found = [
        (source.binaries.get(each, each), read_envi(each, source.binaries.get(each))) for each in headers
    ]
    found += [(file, raster) for file in scenes for raster in read_rasters(file)]
    found += [(file, _picture(file)) for file in pictures]
    rasters = [sides.apply(file, raster, report) for file, raster in found]
    plain, apart = set_apart(rasters, *NOT_BANDS)
    apart["classes"] = [each for each in plain if "classif" in text_in(each.attributes, "file type").lower()]
    apart["references"] = [each for each in plain if calibration_role(each.name, ())]
    others = {*apart["classes"], *apart["references"]}
    plain = [each for each in plain if each not in others]
    if len(plain) > 1 and all(raster.band_axis == 2 and raster.shape[2] == 1 for raster in plain):
        rasters = _stacks(plain)
        for role, layers in apart.items():
            if layers:
                names = listed(layer.name for layer in layers)
                report.note(f"Left out {counted(len(layers), 'file')} of {role}, not bands: {names}.")
        # Those of several bands can still be chosen.
        rasters += [
            replace(each, precedence=-1) for role in apart.values() for each in role if len(each.lengths) > 2
        ]
    return rasters + read_variables(source, report)


def _picture(file: File) -> Variable:
    pixels = next(read_pictures(file)).pixels
    is_grey = (pixels == pixels[..., :1]).all()
    return Variable.of(file.stem, pixels[..., :1] if is_grey else pixels, band_axis=2)


def _stacks(layers: list[Variable]) -> list[Variable]:
    """One; or, of a satellite's bands at several resolutions, one for each, that with most bands first."""
    by_size = defaultdict(list)
    for layer in sorted(layers, key=lambda layer: natural_order(layer.name)):
        by_size[layer.shape].append(layer)
    groups = sorted(by_size.values(), key=lambda group: (-len(group), -group[0].size))
    if len(groups) == 1:
        return [_stacked("bands", groups[0])]
    finest = max(by_size)

    def is_coarser(shape: tuple[int, ...]) -> bool:  # Landsat's panchromatic band lacks the last half pixel
        factor = round(finest[0] / shape[0])
        return shape == finest or (
            factor > 1 and all(abs(factor * shape[at] - finest[at]) <= 1 for at in (0, 1))
        )

    if (
        len(groups[0]) < 2
        or not all(map(is_coarser, by_size))
        or not all(BAND_NAME.search(each.name) for each in layers)
    ):
        odd = listed(layer.title for group in groups[1:] for layer in group)
        raise InputError(
            f"The band files differ in size: {groups[0][0].title}, but {odd}. Give bands of one size."
        )
    stacks = []
    for group in (group for group in groups if len(group) > 1):
        stack = _stacked(f"bands of {dimensions(group[0].shape[:2])}", group)
        others = [layer.name for layer in layers if layer.shape != group[0].shape]
        stack.notes.append(
            f"Left out {counted(len(others), 'file')} at another resolution: {listed(others)}."
        )
        stacks.append(replace(stack, precedence=len(group)))
    return stacks


def _stacked(name: str, layers: list[Variable]) -> Variable:
    first = layers[0]

    def fetch(selection: Selection) -> Array:
        rows, columns, bands = selection or (slice(None),) * 3
        return np.concatenate([layer.stored((rows, columns, slice(None))) for layer in layers[bands]], axis=2)

    stack = replace(first, name=name, shape=(*first.shape[:2], len(layers)), fetch=fetch, good_bands=None)
    stack.scale = np.hstack([layer.scale for layer in layers])
    stack.offset = np.hstack([layer.offset for layer in layers])
    marks = np.hstack([layer.no_data[0] if layer.no_data else np.nan for layer in layers])
    stack.no_data = () if np.isnan(marks).all() else (marks,)
    stack.notes = [
        f"Stacked {len(layers)} files as bands, in this order: {listed(layer.name for layer in layers)}.",
        *list(dict.fromkeys(note for layer in layers for note in layer.notes))[:8],
    ]
    known = [layer.spectral_axis for layer in layers if layer.spectral_axis]
    in_names = [
        float(found[1]) for layer in layers if (found := re.search(r"(\d+(?:\.\d+)?)[ _]?nm", layer.name))
    ]
    stack.spectral_axis, stack.band_names = None, ()
    if len(known) == len(layers):
        stack.spectral_axis = replace(known[0], values=np.hstack([axis.values for axis in known]))
    elif len(in_names) == len(layers):
        stack.spectral_axis = SpectralAxis.of(in_names, "nm")
    return stack
