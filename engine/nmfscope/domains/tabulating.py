"""Factors as DataFrames, under the data's own labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.input.labels import places_by_label


def _index(data: Data, side: int) -> Any:
    import pandas as pd

    if data.frame_axes and (own := _own_index(data, side)) is not None:
        return own
    levels = data.index_along(side)
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    ((name, values),) = levels.items()
    return pd.Index(values, name=name or None, copy=True)


def _own_index(data: Data, side: int) -> Any:
    """A DataFrame's dates, numbers or levels, less any that were not read as data. None if the labels are others."""
    own, labels = data.frame_axes[side], data.labels_along(side)
    if not labels:
        return own if len(own) == data.X.shape[side] else None
    found = places_by_label(labels, tuple(map(str, own)))
    if (found < 0).any():
        return None
    return own if np.array_equal(found, np.arange(len(own))) else own[found]


def by_feature(data: Data, W: Array, names: Sequence[str]) -> Any:
    import pandas as pd

    return pd.DataFrame(W, _index(data, 0), list(names), copy=True)


def by_sample(data: Data, H: Array, names: Sequence[str]) -> Any:
    import pandas as pd

    return pd.DataFrame(H, list(names), _index(data, 1), copy=True)
