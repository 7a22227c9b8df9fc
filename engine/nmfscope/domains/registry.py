"""The kinds of data, and what shared code asks of them most."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.kind import RECOMMENDED, Kind, Presets, Sample

KINDS: dict[str, Kind] = {}


def register(kind: Kind) -> None:
    KINDS[kind.name] = kind


for _package in ("cube", "faces", "documents", "audio", "video", "matrix"):
    register(import_module(f"nmfscope.domains.{_package}.kind").KIND)


def kind_of(data: Data) -> Kind:
    return KINDS[data.kind]


def samples() -> dict[str, Sample]:
    return {name: sample for kind in KINDS.values() for name, sample in kind.samples.items()}


def presets(data: Data) -> Presets:
    return kind_of(data).presets(data)


def recommended(data: Data) -> Mapping[str, Any]:
    return presets(data)[RECOMMENDED]
