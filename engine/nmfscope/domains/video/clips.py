"""A film, a folder of frames and an array, all seen alike before their pixels are read."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.input.selection import pick_variable
from nmfscope.errors import Choice, InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.containers import container_of
from nmfscope.readers.files import File, natural_order
from nmfscope.readers.formats import DENSE_ARRAYS, IMAGES
from nmfscope.readers.images import Picture, picture_sizes, read_pictures
from nmfscope.readers.report import Report, counted, dimensions, listed
from nmfscope.readers.sources import Source
from nmfscope.readers.video import USUAL_RATE, read_frames, survey_film

FORMATS = ("video", *IMAGES, *DENSE_ARRAYS)


@dataclass(frozen=True)
class Clip:
    shape: tuple[int, ...]  # of a frame: rows, columns, and 3 where it may have colour
    times: Array  # of each frame, in seconds
    rate: float
    read: Callable[[Array, tuple[int, ...]], Iterable[Picture]]  # some frames, at about some size or larger
    is_key: Array | None = None  # of a film: the frames that are quick to reach
    is_array: bool = False


def films_in(source: Source) -> list[File]:
    """A GIF counts where it is the only picture: several are frames."""
    pictures = source.having(*IMAGES)
    is_gif = len(pictures) == 1 and container_of(pictures[0]) == "gif"
    return source.having("video") or pictures * is_gif


def open_clip(
    source: Source, rate: float | None, variable: str | None, axis: int | None, report: Report
) -> Clip:
    if source.frame is not None:
        raise InputError("A table is not a video. Give a film, its frames, or frames x rows x columns.")
    if films := films_in(source):
        return _film(source, films, rate, variable, report)
    if source.having(*IMAGES):
        clip = _folder(source.take(IMAGES, "a frame", report), rate or USUAL_RATE, report)
    else:
        source.take(DENSE_ARRAYS, "a video", report)
        clip = _array(source, rate or USUAL_RATE, variable, axis, report)
    if not rate:
        report.note(f"Assumed {USUAL_RATE:g} frames a second; the option rate changes that.")
    return clip


def _film(source: Source, films: list[File], rate: float | None, wanted: str | None, report: Report) -> Clip:
    choice = Choice("variable", "Which video should be used?", {each.name: each.name for each in films[:50]})
    named = [each for each in films if wanted in (each.name, each.name.rpartition("/")[2], each.stem)]
    if wanted and not named:
        raise InputError(f"No video is called {wanted!r}. Choose from {listed(choice.answers)}.", choice)
    file = max(named or films, key=lambda each: each.size)
    if len(films) > 1 and not wanted:
        report.guess(f"Used {file.name}; the option variable chooses another video.", choice, file.name)
    report.skipped([each.name for each in source.formats if each not in films], "not a video")
    film = survey_film(file, report)
    if film.quarter_turns:
        report.note("Turned the frames upright, as the file asks.")
    return Clip(
        (*film.size, 3),
        np.arange(len(film.times)) / rate if rate else film.times,
        rate or film.rate,
        lambda numbers, size: read_frames(film, numbers, size, report),
        film.is_key,
    )


def _folder(files: list[File], rate: float, report: Report) -> Clip:
    """In the order of their names. A TIFF's pages are frames too."""
    sizes: dict[File, list[tuple[int, int]]] = {}
    broken: list[InputError] = []
    for file in report.each(
        sorted(files, key=lambda each: natural_order(each.name)), "Listing the frames", 0.1
    ):
        try:
            sizes[file] = picture_sizes(file)
        except InputError as error:
            broken.append(error)
    if not sizes:
        raise broken[0]
    usual = Counter(size for each in sizes.values() for size in each).most_common(1)[0][0]
    report.skipped([file.name for file in files if file not in sizes], "damaged")
    if others := sum(size != usual for each in sizes.values() for size in each):
        report.note(f"Left out {counted(others, 'picture')} of another size than {dimensions(usual)}.")
    pages = [(file, page) for file, each in sizes.items() for page, size in enumerate(each) if size == usual]

    def read(numbers: Array, size: tuple[int, ...]) -> Iterator[Picture]:
        wanted = dict.fromkeys(pages[number] for number in numbers)
        for file in dict.fromkeys(file for file, _ in wanted):
            try:
                pictures = enumerate(read_pictures(file, max(size)))
                yield from (picture for page, picture in pictures if (file, page) in wanted)
            except InputError:
                report.skipped([file.name], "damaged")

    return Clip((*usual, 3), np.arange(len(pages)) / rate, rate, read)


def _array(source: Source, rate: float, wanted: str | None, axis: int | None, report: Report) -> Clip:
    what = "an array of frames x rows x columns"
    chosen = pick_variable(
        read_variables(source, report), wanted, lambda each: len(each.lengths) in (3, 4), what, report
    )
    values = chosen.numbers(report).reshape(chosen.lengths)
    if axis is None and chosen.column_major:
        axis = values.ndim - 1
        choice = Choice("frame_axis", "Which axis runs over the frames?", {"The first": 0, "The last": axis})
        report.guess(f"The last axis of {chosen.title} was read as time, as in MATLAB.", choice, axis)
    axis = axis or 0
    if axis >= values.ndim:
        raise InputError(f"{chosen.title} has no axis {axis}. Correct the option frame_axis.")
    values = np.moveaxis(values, axis, 0)
    if values.ndim == 4:
        if not (channels := [each for each in (3, 1) if values.shape[each] in (3, 4)]):
            raise InputError(
                f"{chosen.title} has no axis of 3 colours. Save it as frames x rows x columns x 3."
            )
        if values.shape[channels[0]] == 4:
            report.note("The fourth channel was taken for transparency, and left out.")
        values = np.moveaxis(values, channels[0], 3)[..., :3]
    white = 255 if values.dtype == np.uint8 and values.max() > 1 else None
    return Clip(
        values.shape[1:],
        np.arange(len(values)) / rate,
        rate,
        lambda numbers, _: (Picture(np.atleast_3d(values[number]), white) for number in numbers),
        is_array=True,
    )
