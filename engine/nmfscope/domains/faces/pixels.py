"""From a picture to the numbers in X: one size, grey or colour, brightness or optical density."""

from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.faces.data import FacesData
from nmfscope.readers.images import Picture, read_pictures
from nmfscope.readers.report import Report
from nmfscope.readers.sources import gather

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
DARKEST = 1 / 255  # keeps the optical density of black finite


def conformed(picture: Picture, shape: tuple[int, ...], fit: str) -> Array:
    """The picture at this shape without distortion, divided by its white where it has one."""
    from PIL import Image, ImageOps

    pixels: Array = picture.pixels.astype(np.float32)
    if picture.white:
        pixels /= picture.white
        if picture.alpha is not None:
            pixels = 1 - (1 - pixels) * (picture.alpha[..., None] / np.float32(picture.white))
    if len(shape) == 2 and pixels.shape[2] == 3:
        pixels = (pixels @ LUMA)[..., None]
    if pixels.shape[:2] != shape[:2]:
        resize: Any = ImageOps.fit if fit == "crop" else ImageOps.pad
        planes = [Image.fromarray(np.ascontiguousarray(plane)) for plane in np.moveaxis(pixels, 2, 0)]
        pixels = np.dstack(
            [resize(plane, (shape[1], shape[0]), Image.Resampling.BILINEAR) for plane in planes]
        )
    return pixels[..., 0] if len(shape) == 2 else np.broadcast_to(pixels, shape)


def optical_density(brightness: Array) -> Array:
    """Stains multiply the light that passes, so their densities add (the Beer-Lambert law)."""
    return np.maximum(-np.log10(np.maximum(brightness, DARKEST)), 0)


def brightness_of(density: Array) -> Array:
    return 10.0**-density


def photo_columns(photo: Any, data: FacesData) -> Array:
    """A new photo (a path or an Upload) prepared as `data` was.

    For a set that is one column, pixels x 1. For the layouts of a single photo it is 3 x pixels.
    """
    report = Report()
    file = gather(photo, report).take(("image", "tiff"), "an image", report)[0]
    picture = next(read_pictures(file, 2 * max(data.image_shape)))
    pixels = np.maximum(np.nan_to_num(conformed(picture, data.image_shape, data.fit)), 0)
    pixels = pixels / max(1.0, float(pixels.max()))
    return as_columns(1 - pixels if data.inverted else pixels, data.layout)


def as_columns(pixels: Array, layout: str) -> Array:
    if layout == "set":
        return pixels.reshape(-1, 1)
    channels = np.ascontiguousarray(pixels.reshape(-1, 3).T)
    return optical_density(channels) if layout == "stains" else channels
