"""Images' factors as pictures: the parts of a set, or the layers of one photo."""

from collections.abc import Mapping

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.pixels import brightness_of
from nmfscope.domains.measures import dense, once_per_data
from nmfscope.domains.parts import Parts
from nmfscope.plotting.shading import ratio, spread, to_bytes, to_peak

_NOUNS = {"set": "Part", "colours": "Colour", "stains": "Stain"}
MOST_EIGENFACES = 64
_PCA_VALUES = 20_000_000


def names(parts: Parts[FacesData]) -> list[str]:
    return parts.names([f"{_NOUNS[parts.data.layout]} {k + 1}" for k in range(parts.rank)])


def _bytes(data: FacesData, values: Array) -> Array:
    brightness = brightness_of(values) if data.layout == "stains" else values
    return to_bytes(1 - brightness if data.inverted else brightness)


def images(data: FacesData, columns: Array, step: int = 1) -> Array:
    """Columns like those of a set's X, as a stack of pictures."""
    return _bytes(data, columns.T.reshape(-1, *data.image_shape)[:, ::step, ::step])


def part_images(data: FacesData, W: Array, step: int = 1) -> Array:
    """Each at full contrast."""
    stack = W.T.reshape(-1, *data.image_shape)[:, ::step, ::step]
    return _bytes(data, to_peak(stack.reshape(len(stack), -1)).reshape(stack.shape))


def photo(data: FacesData, W: Array, H: Array, step: int = 1) -> Array:
    """The one photo that these components make."""
    grid = H.reshape(len(H), *data.image_shape[:2])[:, ::step, ::step]
    return _bytes(data, (grid.reshape(len(H), -1).T @ W.T).reshape(*grid.shape[1:], 3))


def original_photo(data: FacesData, step: int = 1) -> Array:
    return _bytes(data, np.moveaxis(data.X.reshape(3, *data.image_shape[:2])[:, ::step, ::step], 0, 2))


def layer(parts: Parts[FacesData], k: int, step: int = 1) -> Array:
    """Component k as a picture, in either layout."""
    if parts.data.layout == "set":
        return part_images(parts.data, parts.W[:, [k]], step)[0]
    return photo(parts.data, parts.W[:, [k]], parts.H[[k]], step)


def pictures(parts: Parts[FacesData]) -> Array:
    """A set's columns of W in the shape of its images, or a photo's layers in 0..1."""
    if parts.data.layout == "set":
        return parts.W.T.reshape(-1, *parts.data.image_shape).copy()
    return np.stack([layer(parts, k) for k in range(parts.rank)]) / np.float32(255)


def weights_for(W: Array, image: Array) -> Array:
    """The nonnegative weights that bring the parts closest to an image, in least squares."""
    from scipy.optimize import nnls

    present = ~np.isnan(image)
    return nnls(W[present].astype(float), image[present].astype(float), maxiter=50 * W.shape[1])[0]


def contributions(W: Array, weights: Array) -> Array:
    """How much brightness each part adds to an image."""
    return W.sum(axis=0) * weights


def as_levels(parts: Parts[FacesData], weights: Array) -> Array:
    """In whole percent of the most that any image, this one included, has of each part."""
    return (100 * ratio(weights, np.maximum(parts.H.max(axis=1), weights))).round().astype(int)


def at_levels(parts: Parts[FacesData], weights: Array, levels: Mapping[int, int]) -> Array:
    """The weights with some parts set to other levels."""
    changed, before = weights.copy(), as_levels(parts, weights)
    for k, level in levels.items():
        if level != before[k]:
            changed[k] = level / 100 * max(parts.H[k].max(), weights[k])
    return changed


@once_per_data
def eigenfaces(data: FacesData) -> Array:
    """Pixels x components: the principal directions of the centred images, the strongest first."""
    from sklearn.utils.extmath import randomized_svd

    X = dense(data.X[:, spread(data.X.shape[1], max(MOST_EIGENFACES, _PCA_VALUES // data.X.shape[0]))])
    means = np.nansum(X, axis=1) / np.maximum((~np.isnan(X)).sum(axis=1), 1)
    centred = np.nan_to_num(X - means[:, None].astype(X.dtype))
    return randomized_svd(centred, min(MOST_EIGENFACES, *X.shape), random_state=0)[0]
