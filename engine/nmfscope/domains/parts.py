"""Factors together with the data that gives them a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data

DataT = TypeVar("DataT", bound=Data, covariant=True)


@dataclass(frozen=True, eq=False)
class Parts(Generic[DataT]):
    """Components keep the order of W's columns everywhere. One that is not found yet, or has faded, is zero."""

    data: DataT
    W: Array
    H: Array
    own_names: Sequence[str] = ()  # what the user called each component; "" where nothing
    set_aside: Array = field(default_factory=lambda: np.empty(0, np.int64))  # outliers, as columns of X

    @property
    def rank(self) -> int:
        return len(self.H)

    def names(self, defaults: Sequence[str]) -> list[str]:
        """The user's names, and `defaults` where there are none."""
        return [own or default for own, default in zip(self.own_names or defaults, defaults, strict=True)]
