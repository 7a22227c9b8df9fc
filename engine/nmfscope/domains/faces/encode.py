"""Images to X: pixels x images for a set, colours x pixels for one photo."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.pixels import as_columns, conformed
from nmfscope.domains.faces.stacks import read_stack
from nmfscope.domains.input.options import (
    SignOptions,
    flag,
    image_shape_option,
    option,
    order_option,
    size,
    variable_option,
    whole,
)
from nmfscope.errors import Choice, InputError
from nmfscope.readers.files import File, titles_and_labels
from nmfscope.readers.formats import ARRAYS, DENSE_ARRAYS, IMAGES
from nmfscope.readers.images import Picture, picture_sizes, read_pictures
from nmfscope.readers.report import Report, check_values, counted, dimensions, listed
from nmfscope.readers.side_files import SideFiles
from nmfscope.readers.sources import Source
from nmfscope.readers.variables import Variable
from nmfscope.solvers.problems.cleaning import clean

FORMATS = (*IMAGES, *DENSE_ARRAYS)
LONGEST_SIDE_IN_SET, LONGEST_SIDE_OF_PHOTO = 192, 640
LAYOUT = Choice(
    "layout", "What should the photo be split into?", {"Its colours": "colours", "Its stains": "stains"}
)


@dataclass(frozen=True, kw_only=True)
class Options(SignOptions):
    size: int | tuple[int, int] | None = option(
        "Size",
        "The longer side in pixels, or rows x columns, that all images are brought to.",
        size,
        example="64",
    )
    fit: str = option(
        "Other shapes",
        "Crop images of another shape at the centre, or pad them with black.",
        default="crop",
        allowed=("crop", "pad"),
    )
    colour: bool = option(
        "Keep colour",
        "Factorize a set's red, green and blue instead of its grey levels.",
        flag,
        default=False,
    )
    invert: bool = option(
        "Invert", "Swap dark and light, so that dark features become the parts.", flag, default=False
    )
    layout: str | None = option(
        "Split into",
        "Parts of a set of images, or one photo's colours or stains.",
        allowed=("set", "colours", "stains"),
    )
    variable: str | None = variable_option()
    image_shape: tuple[int, int] | None = image_shape_option()
    order: str | None = order_option()
    image_axis: int | None = option(
        "Image axis",
        "Which axis of an array, counted from 0, runs over the images.",
        whole,
        allowed=(0, 1, 2, 3),
    )


@dataclass(frozen=True)
class _Entry:
    """A file, or one image of an array: the sizes of its pictures, and how to read them."""

    name: str
    sizes: list[tuple[int, int]]
    read: Callable[[int], Iterable[Picture]]
    label: str = ""


def encode(source: Source, options: Options, report: Report) -> FacesData:
    broken: list[InputError] = []
    entries = _entries(source, options, broken, report)
    sizes = [each for entry in entries for each in entry.sizes]
    if not sizes:
        raise broken[0]
    layout = options.layout or ("set" if len(sizes) > 1 else None)
    if layout != "set" and len(sizes) > 1:
        raise InputError(
            f"The layout {layout} splits one photo, and here are {len(sizes)}. Give one, or set layout to set."
        )
    shape = _common_shape(
        sizes, options, LONGEST_SIDE_IN_SET if len(sizes) > 1 else LONGEST_SIDE_OF_PHOTO, report
    )
    shape += (3,) if options.colour or layout != "set" else ()
    check_values((len(sizes), *shape), "The set of images", "Set a smaller size")
    images, read = _read_images(entries, shape, options, broken, report)
    if broken:
        causes = (str(error).split(". It may")[0] for error in broken)
        report.note(f"Skipped {counted(len(broken), 'image')}: {listed(causes, 20)}.")

    X = options.cleaned(images.reshape(len(images), -1).T, report)
    if (highest := float(np.nanmax(X))) > 1 + 1e-5:
        X = X / highest
        report.note(f"The values have no fixed white, so they were divided by the highest, {highest:.6g}.")
    X = np.minimum(X, 1, out=X)
    if options.invert:
        X, _ = clean(1 - X)
    if layout != "set":
        photo = X.reshape(shape)
        layout = _photo_layout(photo, layout, report)
        if layout == "set":
            shape, photo = shape[:2], photo[..., 0]
        X, _ = clean(as_columns(photo, layout))
    titles, labels = titles_and_labels([name for name, _ in read])
    return FacesData(
        X=X,
        name=source.name,
        image_shape=shape,
        layout=layout,
        titles=titles,
        labels=tuple(label for _, label in read) if read[0][1] else labels,
        inverted=options.invert,
        fit=options.fit,
    )


def _entries(source: Source, options: Options, broken: list[InputError], report: Report) -> list[_Entry]:
    if source.having("image", "tiff") or not (
        source.arrays or source.frame is not None or source.having(*ARRAYS)
    ):
        entries, sides = [], SideFiles(source)
        files = sides.without_those_of(source.having(*IMAGES)).take(IMAGES, "an image", report)
        for file in report.each(files, "Listing the images", 0.1):
            try:
                read = partial(_without_fills, file, sides.no_data_of(file, report), report)
                entries.append(_Entry(file.name, picture_sizes(file), read))
            except InputError as error:
                broken.append(error)
        return entries
    stack, titles, labels = read_stack(
        source, options.variable, options.image_shape, options.order, options.image_axis, report
    )
    white = 255 if stack.dtype == np.uint8 and stack.max() > 1 else None
    return [
        _Entry(title, [image.shape[:2]], partial(lambda image, _: [Picture(image, white)], image), label)
        for image, title, label in zip(stack, titles, labels or [""] * len(stack), strict=True)
    ]


def _without_fills(file: File, no_data: float | None, report: Report, at_least: int) -> Iterable[Picture]:
    for picture in read_pictures(file, at_least):
        mark = picture.no_data if no_data is None else no_data
        if mark or not picture.white:  # a declared zero is also black
            variable = Variable.of(file.name, picture.pixels, no_data=(mark,) if mark else ())
            inner = Report()
            picture = replace(picture, pixels=variable.numbers(inner))
            if inner.notes:
                report.note("Pixels that hold a mark for no data are missing, and left out of the fit.")
        yield picture


def _common_shape(
    sizes: Sequence[tuple[int, int]], options: Options, longest: int, report: Report
) -> tuple[int, ...]:
    counts = Counter(sizes)
    tied = sorted(
        (each for each in counts if counts[each] == max(counts.values())) if len(counts) < 500 else counts,
        key=math.prod,
    )
    usual = (
        counts.most_common(1)[0][0] if 2 * max(counts.values()) > len(sizes) else tied[(len(tied) - 1) // 2]
    )
    if isinstance(options.size, tuple):
        shape: tuple[int, ...] = options.size
    else:
        scale = (options.size or min(longest, max(usual))) / max(usual)
        shape = tuple(max(1, round(side * scale)) for side in usual)
    if resized := sum(each != shape for each in sizes):
        report.note(
            f"Resized {counted(resized, 'image')} to {dimensions(shape)}; the option size changes that."
        )
    if reshaped := sum(abs(height * shape[1] / width - shape[0]) > 1 for height, width in sizes):
        done = "Cropped at the centre" if options.fit == "crop" else "Padded with black"
        report.note(f"{done}, to avoid distortion: {counted(reshaped, 'image')} of other proportions.")
    return shape


def _read_images(
    entries: list[_Entry], shape: tuple[int, ...], options: Options, broken: list[InputError], report: Report
) -> tuple[Array, list[tuple[str, str]]]:
    """The images that could be read, and the name and label of each."""
    images = np.empty((sum(len(entry.sizes) for entry in entries), *shape), np.float32)
    read: list[tuple[str, str]] = []
    whites: list[float | None] = []
    coloured = transparent = 0
    for entry in report.each(entries, "Reading the images"):
        try:
            for page, picture in enumerate(entry.read(2 * max(shape)), 1):
                images[len(read)] = conformed(picture, shape, options.fit)
                read.append(
                    (f"{entry.name}, page {page}" if len(entry.sizes) > 1 else entry.name, entry.label)
                )
                whites.append(picture.white)
                coloured += picture.pixels.shape[2] == 3 and len(shape) == 2
                transparent += picture.alpha is not None and bool(picture.alpha.min() < picture.white)
        except InputError as error:
            broken.append(error)
    if not read:
        raise broken[0]
    if coloured:
        report.note(f"Turned {counted(coloured, 'colour image')} grey; the option colour keeps the colours.")
    if transparent:
        report.note(f"Put {counted(transparent, 'image')} with transparency on white.")
    images = images[: len(read)]
    unscaled = np.array([white is None for white in whites])
    if unscaled.any() and not unscaled.all() and (highest := np.nanmax(images[unscaled])) > 1:
        images[unscaled] /= highest
        report.note(f"Images without a fixed white were divided by their highest value, {highest:.6g}.")
    return images, read


def _photo_layout(photo: Array, asked: str | None, report: Report) -> str:
    if not np.ptp(photo, axis=2).any():
        if asked:
            raise InputError(f"The photo is grey, so it has no {asked} to separate. Give a colour photo.")
        report.note("One grey image has no colours to separate, and a set needs several images: add more.")
        return "set"
    if asked:
        return asked
    # Haematoxylin and eosin both absorb green most, on a bright slide.
    is_slide = np.median(photo) > 0.55 and (photo[..., 1] < photo[..., ::2].min(axis=2) - 0.02).mean() > 0.4
    layout = "stains" if is_slide else "colours"
    report.guess(f"One photo is split into its {layout}; the option layout changes that.", LAYOUT, layout)
    return layout
