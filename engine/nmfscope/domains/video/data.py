"""A loaded video."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmfscope.domains.data import Data


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class VideoData(Data):
    """Each column of X is a frame in 0..1, flattened in row-major order."""

    kind = "video"
    in_time = True
    axes = "pixel values", "frames"

    frame_shape: tuple[int, ...]  # rows, columns, and 3 for colour
    rate: float  # X's frames to a second of the clip
    offset: float = 0.0  # where X starts in the clip, in seconds
    lightings: int = 1  # how many parts its background needs
    camera_moves: bool = False

    @property
    def known_rank(self) -> int:
        return self.lightings

    def index_along(self, side: int) -> Mapping[str, Any]:
        if side:
            return {"time (s)": self.offset + np.arange(self.X.shape[1]) / self.rate}
        return super().index_along(side)
