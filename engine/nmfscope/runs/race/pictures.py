"""An entrant's parts as pictures, for data that has them."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.cube.parts import pixel_columns
from nmfscope.domains.data import Data
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.parts import layer, part_images
from nmfscope.domains.parts import Parts
from nmfscope.domains.shading import heat, stride, to_bright
from nmfscope.solvers.frames import Frame

MOST_PICTURES = 25
_PIXELS = 100_000  # in all of them together


def has_pictures(data: Data) -> bool:
    return isinstance(data, FacesData | CubeData)


def pictures(data: Data, frame: Frame) -> Array:
    """The first components, as bytes: a set's basis images, a photo's layers or a cube's maps."""
    W, H = frame.W[:, :MOST_PICTURES], frame.H[:MOST_PICTURES]
    if isinstance(data, CubeData):
        step = stride(data.valid.shape, _PIXELS / len(H))
        columns = pixel_columns(data)[::step, ::step]
        return heat(to_bright(H)[:, columns] * (columns >= 0))
    assert isinstance(data, FacesData)
    step = stride(data.image_shape, _PIXELS / len(H))
    if data.layout == "set":
        return part_images(data, W, step)
    return np.array([layer(Parts(data, W, H), k, step) for k in range(len(H))])
