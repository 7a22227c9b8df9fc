"""The values of a file's attributes, which each writer wraps in its own way."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nmfscope.arrays import Array


class Listed(Mapping[str, Any]):
    """HDF5 attributes with their names listed once, as asking for an absent one is slow."""

    def __init__(self, attributes: Mapping[str, Any]) -> None:
        self.attributes, self.names = attributes, set(attributes) if len(attributes) else set()

    def __getitem__(self, name: str) -> Any:
        if name not in self.names:
            raise KeyError(name)
        return self.attributes[name]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def as_text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def texts_in(attributes: Mapping[str, Any], name: str) -> list[str]:
    return [as_text(value).strip() for value in _values(attributes, name).tolist()]


def text_in(attributes: Mapping[str, Any], name: str) -> str:
    return next(iter(texts_in(attributes, name)), "")


def numbers_in(attributes: Mapping[str, Any], name: str) -> Array:
    """Empty if there are none. Numbers written as text count."""
    values = _values(attributes, name)
    if values.dtype.kind in "biuf":
        return values
    try:
        return np.array(" ".join(texts_in(attributes, name)).replace(",", " ").split(), float)
    except ValueError:
        return np.empty(0)


def number_in(attributes: Mapping[str, Any], name: str, default: float) -> float:
    values = numbers_in(attributes, name)
    return float(values[0]) if values.size == 1 and np.isfinite(values[0]) else default


def _values(attributes: Mapping[str, Any], name: str) -> Array:
    if name not in attributes:
        return np.empty(0)
    try:
        value = attributes[name]
    except (OSError, TypeError):  # a type that NumPy lacks
        value = ()
    return np.ravel(() if getattr(value, "shape", ()) is None else value)
