"""Parts, reconstructions and layers as galleries."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.decode import (
    contributions,
    eigenfaces,
    images,
    layer,
    names,
    original_photo,
    part_images,
    photo,
)
from nmfscope.domains.measures import dense, largest
from nmfscope.domains.parts import Parts
from nmfscope.plotting.figures import Figure, Gallery, percent, titled
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import ratio, spread, stride, to_bytes

_LIVE_PIXELS = 220_000  # in one gallery
_EXAMPLES = 10
_MOST_STAGES = 12


def step_for(data: FacesData, count: float) -> int:
    """Between the pixels that are drawn, for a gallery of so many images."""
    return stride(data.image_shape, _LIVE_PIXELS / count)


def preview(data: FacesData) -> list[Figure]:
    if data.layout != "set":
        return [Gallery("The photo", original_photo(data, step_for(data, 0.5))[None], height=520)]
    some = spread(data.X.shape[1], 40)
    title = "The images" if len(some) == data.X.shape[1] else f"{len(some)} of the {data.X.shape[1]:,} images"
    return [Gallery(title, images(data, dense(data.X[:, some]), step_for(data, len(some) / 2)), height=520)]


def overview(parts: Parts[FacesData], shown: Sequence[int]) -> list[Figure]:
    data, every = parts.data, names(parts)
    captions, colours = [every[k] for k in shown], [colour(k) for k in shown]
    if data.layout != "set":
        step = step_for(data, 6)
        layers = np.stack([layer(parts, k, step) for k in shown])
        pair = [
            *([original_photo(data, step)] if data.has_input else []),
            photo(data, parts.W, parts.H, step),
        ]
        return [
            Gallery(f"The photo's {data.layout}", layers, captions, colours, height=280),
            Gallery(
                "Put together again", np.stack(pair), ["Original", "Reconstruction"][-len(pair) :], height=240
            ),
        ]
    if len(shown) > 30:  # small tiles have no room for the word
        captions = parts.names([str(k + 1) for k in range(parts.rank)])[shown[0] : shown[-1] + 1]
    tiles = part_images(data, parts.W[:, list(shown)], step_for(data, len(shown)))
    some = spread(parts.H.shape[1], _EXAMPLES)
    step = step_for(data, 4 * len(some))
    rows = [*([dense(data.X[:, some])] if data.has_input else []), parts.W @ parts.H[:, some]]
    title = "Originals, and their reconstructions below" if data.has_input else "Reconstructions"
    return [
        Gallery(titled("Parts", shown, parts.rank), tiles, captions, colours, height=430),
        Gallery(
            title, np.concatenate([images(data, row, step) for row in rows]), height=130, columns=len(some)
        ),
    ]


def choices(data: FacesData) -> tuple[Array, Gallery]:
    """Some images to click on, and their numbers."""
    some = spread(data.X.shape[1], 24)
    tiles = images(data, dense(data.X[:, some]), step_for(data, 2 * len(some)))
    return some, Gallery("Click an image to see it assembled from the parts", tiles, height=90, columns=24)


def rebuilt(parts: Parts[FacesData], original: Array | None, weights: Array, changed: Array) -> Gallery:
    """An image, its fit, and the fit with the user's own weights."""
    columns = {
        "Original": original,
        "From the parts": parts.W @ weights,
        "With your weights": parts.W @ changed,
    }
    present = {caption: column for caption, column in columns.items() if column is not None}
    return Gallery("", images(parts.data, np.column_stack(list(present.values()))), list(present), height=250)


def assembly(parts: Parts[FacesData], weights: Array) -> list[Figure]:
    """The parts of one image from the heaviest on, and the sum as each is added."""
    amounts, every = contributions(parts.W, weights), names(parts)
    order = largest(amounts, _MOST_STAGES)
    if not len(order):
        return []
    sums, portions = (
        np.cumsum(parts.W[:, order] * weights[order], axis=1),
        ratio(amounts[order], amounts.sum()),
    )
    added, colours = part_images(parts.data, parts.W[:, order]), [colour(k) for k in order]
    so_far = [percent(total) for total in np.cumsum(portions)]
    row = partial(Gallery, height=150, columns=max(len(order), 8))
    return [
        row("Its heaviest parts", added, [every[k] for k in order], colours),
        row("Added one by one, with the share of the fit so far", images(parts.data, sums), so_far),
    ]


def beside_pca(parts: Parts[FacesData]) -> list[Figure]:
    data = parts.data
    directions = eigenfaces(data)[:, : parts.rank]
    count = directions.shape[1]
    step = step_for(data, count / 2)
    signed = ratio(directions, np.abs(directions).max(axis=0)).T.reshape(-1, *data.image_shape)[
        :, ::step, ::step
    ]
    if signed.ndim == 4:
        tiles, key = to_bytes(0.5 + signed / 2), "mid-grey is zero"
    else:
        fading = np.where(signed[..., None] > 0, (0.2, 0.75, 0.9), (0.9, 0.6, 0.25))
        tiles, key = to_bytes(1 - np.abs(signed)[..., None] * fading), "red adds, blue subtracts"
    return [
        Gallery("NMF's parts: they only add", part_images(data, parts.W[:, :count], step), height=400),
        Gallery(f"PCA's eigenfaces: {key}", tiles, height=400),
    ]


def remixed(parts: Parts[FacesData], percentages: Sequence[int]) -> Gallery:
    """The one photo with each layer turned up or down."""
    picture = photo(parts.data, parts.W * percentages / 100, parts.H, step_for(parts.data, 0.5))
    return Gallery("With your amounts", picture[None], height=420)


def details(parts: Parts[FacesData]) -> list[Figure]:
    return beside_pca(parts)[1:] if parts.data.layout == "set" and parts.data.has_input else []


def thumbnails(parts: Parts[FacesData], pixels: float) -> Array:
    """A set's basis images, or a photo's layers."""
    step = stride(parts.data.image_shape, pixels / parts.rank)
    if parts.data.layout == "set":
        return part_images(parts.data, parts.W, step)
    return np.array([layer(parts, k, step) for k in range(parts.rank)])
