"""Covers for a face: rows x columns, True where it is hidden."""

from collections.abc import Callable, Iterable

import numpy as np

from nmfscope.arrays import Array

Box = tuple[int, int, int, int]  # two opposite corners in pixels, both inside: x, y, x, y

_CLOTH = (38, 84, 140)


def _places(picture: Array) -> tuple[Array, Array]:
    """Each pixel's centre, down and across, in 0..1."""
    down, across = np.indices(picture.shape[:2]) + 0.5
    return down / picture.shape[0], across / picture.shape[1]


def _eye_level(picture: Array) -> float:
    """Sets are framed differently. The eyes are the band that is darkest beside those above and below it."""
    down, across = _places(picture)
    sides = np.abs(np.abs(across[0] - 0.5) - 0.2) <= 0.1
    if not sides.any():
        return 0.45
    profile, levels = picture[:, sides].reshape(len(picture), -1).mean(axis=1), np.linspace(0.15, 0.55, 41)
    above, on, below = (np.interp(levels + shift, down[:, 0], profile) for shift in (-0.14, 0, 0.14))
    return float(levels[np.argmax(above + below - 2 * on)])


def _sunglasses(picture: Array) -> Array:
    down, across = _places(picture)
    down, outwards = down - _eye_level(picture), np.abs(across - 0.5)
    lenses = np.abs((outwards - 0.2) / 0.17) ** 3 + np.abs(down / 0.1) ** 3 <= 1
    return lenses | ((np.abs(down + 0.03) <= 0.025) & (outwards <= 0.45))


def _scarf(picture: Array) -> Array:
    down, across = _places(picture)
    return down >= 0.66 + 0.25 * (across - 0.5) ** 2


# Each takes a picture of the set's mean face.
COVERS: dict[str, Callable[[Array], Array]] = {
    "Sunglasses": _sunglasses,
    "Scarf": _scarf,
    "One half": lambda picture: _places(picture)[1] > 0.5,
}


def boxes_cover(shape: tuple[int, ...], boxes: Iterable[Box]) -> Array:
    cover = np.zeros(shape[:2], bool)
    for box in boxes:
        (left, top), (right, bottom) = np.sort(np.maximum(box, 0).reshape(2, 2), axis=0)
        cover[top : bottom + 1, left : right + 1] = True
    return cover


def covered(picture: Array, cover: Array) -> Array:
    """In RGB bytes, with the cover in a colour that no grey face has."""
    return np.where(cover[..., None], np.array(_CLOTH, np.uint8), np.atleast_3d(picture))
