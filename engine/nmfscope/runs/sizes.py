"""How much memory a run's data and inputs hold."""

import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from scipy import sparse

CURVE_ROW_BYTES = 600


def held_bytes(value: Any) -> int:
    """Of arrays, bytes and text, and of the records and collections that hold them."""
    if isinstance(value, np.ndarray):
        return max(value.nbytes, getattr(value.base, "nbytes", 0))  # a view keeps the whole alive
    if sparse.issparse(value):
        return held_bytes(vars(value))
    if is_dataclass(value):
        return sum(held_bytes(getattr(value, each.name)) for each in fields(value))
    if isinstance(value, Mapping):
        return sum(map(held_bytes, value.values()))
    return sys.getsizeof(value) + (sum(map(held_bytes, value)) if isinstance(value, list | tuple) else 0)
