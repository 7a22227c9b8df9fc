"""Loaded images."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nmfscope.domains.data import Data


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FacesData(Data):
    """For a set, each column of X is an image in 0..1, flattened in row-major order.

    One photo is 3 x pixels instead: its RGB values for "colours", their optical densities for "stains".
    """

    kind = "faces"

    image_shape: tuple[int, ...]  # height, width, and 3 for colour
    layout: str = "set"  # or "colours", "stains"
    titles: tuple[str, ...] = ()  # one for each image
    labels: tuple[str, ...] = ()  # one for each image, or none
    inverted: bool = False  # True where X holds 1 minus the brightness
    fit: str = "crop"  # how images of another shape were brought to `image_shape`: "crop" or "pad"

    @property
    def axis_names(self) -> tuple[str, str]:
        return ("pixels", "images") if self.layout == "set" else ("channels", "pixels")

    def index_along(self, side: int) -> Mapping[str, Any]:
        if side and self.layout == "set" and self.titles:
            return {"images": self.titles}
        return super().index_along(side)


def is_photo(data: Data) -> bool:
    return isinstance(data, FacesData) and data.layout != "set"
