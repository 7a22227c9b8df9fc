"""Factors together with the data that gives them a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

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

    # Of a convolutive run: W as rows x parts x lags, and H's shifted copies as parts x lags x samples.
    # `W` and `H` above then sum each part up: its spectrum over all lags, and when it sounds.
    lagged: tuple[Array, Array] | None = None

    @staticmethod
    def count(data: Data, rank: int, lags: int) -> int:
        """Where the samples are not in time, each lag is shown as a part of its own."""
        return rank if data.in_time else rank * lags

    @classmethod
    def of(cls, data: Data, W: Array, H: Array, lags: int, names: Sequence[str] = ()) -> "Parts[Any]":
        if lags == 1 or not data.in_time:
            return Parts(data, W, H, names)
        patterns, copies = W.reshape(len(W), -1, lags), H.reshape(-1, lags, H.shape[1])
        weights = patterns.sum(axis=0) / np.maximum(patterns.sum(axis=(0, 2)), 1e-30)[:, None]
        return Parts(
            data,
            patterns.sum(axis=2),
            np.einsum("kl,kln->kn", weights, copies),
            names,
            lagged=(patterns, copies),
        )

    def factors(self, components: Any = slice(None)) -> tuple[Array, Array]:
        """Whose product is what these components add to the fit, under any model."""
        if self.lagged is None:
            return self.W[:, components], self.H[components]
        patterns, copies = self.lagged
        return patterns[:, components].reshape(len(patterns), -1), copies[components].reshape(
            -1, copies.shape[2]
        )

    def arranged(self, order: Sequence[int | None], names: Sequence[str]) -> "Parts[Any]":
        """These components, under these names. None leaves a place empty."""
        places = [self.rank if k is None else k for k in order]

        def picked(factor: Array, axis: int) -> Array:
            empty = np.zeros_like(factor.take([0], axis))
            return np.concatenate([factor, empty], axis).take(places, axis)

        lagged = self.lagged and (picked(self.lagged[0], 1), picked(self.lagged[1], 0))
        return replace(self, W=picked(self.W, 1), H=picked(self.H, 0), own_names=names, lagged=lagged)

    @property
    def rank(self) -> int:
        return len(self.H)

    def names(self, defaults: Sequence[str]) -> list[str]:
        """The user's names, and `defaults` where there are none."""
        return [own or default for own, default in zip(self.own_names or defaults, defaults, strict=True)]
