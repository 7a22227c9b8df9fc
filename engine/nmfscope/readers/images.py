"""Pictures, upright and at their full bit depth."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.files import File
from nmfscope.readers.rasters import tiff_pixels
from nmfscope.readers.report import check_values, reading

# Pillow would otherwise hand EPS files to Ghostscript.
DECODERS = ("PNG", "JPEG", "PPM", "TIFF", "BMP", "WEBP", "GIF", "AVIF", "JPEG2000")
ORIENTATION, BITS_PER_SAMPLE = 274, 258


@dataclass(frozen=True)
class Picture:
    pixels: Array  # rows x columns x (1 or 3), as stored
    white: float | None  # the value of white; None for floats and wide integers, which have none
    alpha: Array | None = None  # rows x columns, on the same scale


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

    with _opened(file) as image:
        pages = _pages(image)
        for page in pages:
            image.seek(page)
            if len(pages) == 1 and (deep := _deep_colour(file, image)):
                yield deep
                continue
            if at_least:
                image.draft(None, (at_least, at_least))
            yield _picture(ImageOps.exif_transpose(image), image.format)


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
        pixels = tiff_pixels(file)
    else:
        return None
    orientation = image.getexif().get(ORIENTATION, 1)
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    pixels = pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
    if image.mode == "RGBA":
        return Picture(pixels[..., :-1], 65535, pixels[..., -1])
    return Picture(pixels[..., :3], 65535)
