"""Pictures, upright and at their full bit depth."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.files import File
from nmfscope.readers.jpeg2000 import depth_of, is_jpeg2000, unboxed
from nmfscope.readers.rasters import read_rasters, stored_pixels
from nmfscope.readers.report import check_values, reading

# Pillow would otherwise hand EPS files to Ghostscript.
DECODERS = ("PNG", "JPEG", "PPM", "TIFF", "BMP", "WEBP", "GIF", "AVIF", "JPEG2000")
IMAGE_LENGTH, BITS_PER_SAMPLE, PHOTOMETRIC, DESCRIPTION, ORIENTATION, NO_DATA = 257, 258, 262, 270, 274, 42113


@dataclass(frozen=True)
class Picture:
    pixels: Array  # rows x columns x (1 or 3), as stored
    white: float | None  # the value of white; None for floats and wide integers, which have none
    alpha: Array | None = None  # rows x columns, on the same scale
    no_data: float | None = None


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    from PIL import Image, UnidentifiedImageError

    Image.init()
    with reading(file.name, "an image"), warnings.catch_warnings(), file.seekable() as stream:
        warnings.simplefilter("ignore")
        try:
            image = Image.open(stream, formats=[name for name in DECODERS if name in Image.OPEN])
        except Image.DecompressionBombError as error:
            raise InputError(
                f"{file.name} has too many pixels to decode. Crop or shrink it first."
            ) from error
        except UnidentifiedImageError as error:
            raise ValueError("no image format matches it") from error
        check_values((image.height, image.width, len(image.getbands())), file.name, "Crop or shrink it first")
        yield image


def _pages(image: Any) -> range:
    """Only a TIFF's further frames are images of their own; a phone JPEG's are previews and depth maps."""
    return range(image.n_frames if image.format == "TIFF" else 1)


def picture_sizes(file: File) -> list[tuple[int, int]]:
    """The upright height and width of each picture, without decoding where the format allows."""
    if stack := _beyond_pillow(file):
        return [stack.size] * stack.count
    sizes = []
    with _opened(file) as image:
        for page in _pages(image):
            image.seek(page)
            # Pillow already reports a TIFF's size upright.
            turned = (
                image.format != "TIFF"
                and "exif" in image.info
                and image.getexif().get(ORIENTATION, 1) in (5, 6, 7, 8)
            )
            sizes.append(image.size if turned else image.size[::-1])
    return sizes


def read_pictures(file: File, at_least: int | None = None) -> Iterator[Picture]:
    """With `at_least`, a JPEG may come smaller than stored, but with no side below that."""
    from PIL import ImageOps

    if stack := _beyond_pillow(file):
        yield from stack.read()
        return
    with _opened(file) as image:
        pages = _pages(image)
        for page in pages:
            image.seek(page)
            if len(pages) == 1 and (deep := _deep_colour(file, image)):
                yield deep
                continue
            if at_least:
                image.draft(None, (at_least, at_least))
            picture = _picture(ImageOps.exif_transpose(image), image.format)
            with suppress(AttributeError, KeyError, ValueError):
                picture = replace(picture, no_data=float(image.tag_v2[NO_DATA]))
            yield picture


@dataclass(frozen=True)
class _Stack:
    size: tuple[int, int]
    count: int
    read: Callable[[], Iterator[Picture]]


def _beyond_pillow(file: File) -> _Stack | None:
    """The files that Pillow would misread."""
    with reading(file.name, "an image"):
        if is_jpeg2000(file):
            return _deep_jpeg2000(file)
        return _unusual_tiff(file) if file.head[:2] in (b"II", b"MM") else None


def _deep_jpeg2000(file: File) -> _Stack | None:
    """Pillow stretches any depth to 8 or 16 bits, and cuts colour to 8. It keeps the palettes and 8-bit photos."""
    codestream, _ = unboxed(file)
    bits, is_signed = depth_of(codestream)
    is_grey_by_name = b"colr\x01\x00\x00\x00\x00\x00\x11" in file.head  # as GDAL labels any bands
    if b"pclr" in file.head or ((bits, is_signed) == (8, False) and not is_grey_by_name):
        return None
    rows, columns, bands = read_rasters(file)[0].shape
    if bands > 4:
        raise InputError(f"{file.name} has {bands} bands. Open it as a cube.")

    def read() -> Iterator[Picture]:
        check_values((rows, columns, bands), file.name, "Crop or shrink it first")
        with reading(file.name, "an image"):
            pixels = stored_pixels(codestream)
        colours = 1 if pixels.shape[2] < 3 else 3
        alpha = pixels[..., colours] if pixels.shape[2] > colours else None
        yield Picture(pixels[..., :colours], None if is_signed else 2**bits - 1, alpha)

    return _Stack((rows, columns), 1, read)


def _unusual_tiff(file: File) -> _Stack | None:
    """Grey of 9 to 15 bits, deep grey whose zero is white, and ImageJ's stacks behind one directory."""
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    with file.seekable() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tags = ImageFileDirectory_v2(file.head[: 16 if file.head[2] == 43 else 8])
        stream.seek(tags.next)
        tags.load(stream)
        depths, is_negative = tags.get(BITS_PER_SAMPLE, (1,)), tags.get(PHOTOMETRIC) == 0
        description, orientation = str(tags.get(DESCRIPTION, "")), tags.get(ORIENTATION, 1)
    is_deep = len(depths) == 1 and (8 < depths[0] < 16 or (is_negative and depths[0] == 16))
    if not is_deep and (tags.next or not re.match(r"ImageJ=.*\simages=(?!1\s)", description, re.DOTALL)):
        return None
    raster = read_rasters(file)[0]
    axis, colours = 2 if raster.band_axis == 2 else 0, len(depths)
    size = raster.shape[:2] if axis else raster.shape[1:]
    height = int(tags.get(IMAGE_LENGTH, size[0]))  # a hyperstack's slices lie one below another

    def read() -> Iterator[Picture]:
        values = np.moveaxis(raster.stored(), axis, 2)
        white = 2 ** depths[0] - 1 if values.dtype.kind == "u" and depths[0] <= 16 else None
        no_data = raster.no_data[0] if raster.no_data else None
        if is_negative and white:
            values, no_data = white - values, None if no_data is None else white - no_data
        for top in range(0, size[0], height):
            for band in range(0, values.shape[2], colours):
                pixels = values[top : top + height, :, band : band + colours]
                yield Picture(_upright(pixels, orientation), white, no_data=no_data)

    upright = (size[1], height) if orientation in (5, 6, 7, 8) else (height, size[1])
    return _Stack(upright, size[0] // height * raster.shape[axis] // colours, read)


def _upright(pixels: Array, orientation: int) -> Array:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _picture(image: Any, format_name: str) -> Picture:
    if image.mode.startswith(("I", "F")):
        is_16_bit = image.mode.startswith("I;16") or (image.mode == "I" and format_name in ("PPM", "PNG"))
        return Picture(np.asarray(image)[..., None], 65535 if is_16_bit else None)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    if not image.has_transparency_data:
        return Picture(np.atleast_3d(np.asarray(image.convert(mode))), 255)
    pixels = np.asarray(image.convert(mode + "A"))
    return Picture(pixels[..., :-1], 255, pixels[..., -1])


def _deep_colour(file: File, image: Any) -> Picture | None:
    """16-bit colour, which Pillow cuts to 8 bits."""
    if image.mode not in ("RGB", "RGBA"):
        return None
    if image.format == "PNG" and file.head[24] == 16:
        import av

        decoder: Any = av.CodecContext.create("png", "r")
        frame = (decoder.decode(av.Packet(file.read())) or decoder.decode(None))[0]
        plane, channels = frame.planes[0], len(frame.format.components)
        rows = np.frombuffer(plane, ">u2").reshape(frame.height, plane.line_size // 2)
        pixels = (
            rows[:, : frame.width * channels].reshape(frame.height, frame.width, channels).astype(np.uint16)
        )
    elif image.format == "TIFF" and np.max(image.tag_v2.get(BITS_PER_SAMPLE, 8)) == 16:
        pixels = stored_pixels(file)
    else:
        return None
    pixels = _upright(pixels, image.getexif().get(ORIENTATION, 1))
    if image.mode == "RGBA":
        return Picture(pixels[..., :-1], 65535, pixels[..., -1])
    return Picture(pixels[..., :3], 65535)
