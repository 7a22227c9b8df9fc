"""One view of a file, whether it is on disk, uploaded or inside an archive."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO
from unicodedata import normalize

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.report import reading


@dataclass(frozen=True)
class Upload:
    """A file held in memory. Its name is only ever a label, never a path."""

    name: str
    content: bytes = field(repr=False)


@dataclass(eq=False)
class File:
    name: str
    size: int
    open: Callable[[], IO[bytes]]
    path: Path | None = None  # only for a file that the caller named on disk

    @classmethod
    def on_disk(cls, path: Path, name: str = "") -> "File":
        return cls(tidy_name(name or path.name), path.stat().st_size, lambda: path.open("rb"), path)

    @classmethod
    def in_memory(cls, name: str, content: bytes) -> "File":
        return cls(tidy_name(name), len(content), lambda: io.BytesIO(content))

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @cached_property
    def head(self) -> bytes:
        return self.read(1024)

    def read(self, most: int = -1) -> bytes:
        with reading(self.name, "a file"), self.open() as stream:
            return stream.read(most)

    def seekable(self) -> IO[bytes]:
        """A stream for readers that jump about, which is very slow inside a compressed member."""
        return self.open() if self.path else io.BytesIO(self.read())

    @cached_property
    def mapped(self) -> Array:
        """The bytes, without reading a file on disk until they are used."""
        if self.path and self.size:
            return np.memmap(self.path, np.uint8, "r")
        return np.frombuffer(self.read(), np.uint8)


def tidy_name(name: str) -> str:
    printable = re.sub(r"[\x00-\x1f\ud800-\udfff]", "\ufffd", name)
    parts = normalize("NFC", printable).replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", "..")) or "unnamed"


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts 2 before 10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.lower()))]


def titles_and_labels(names: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Each name below the folder that all share, and its folder as a label where they differ."""
    paths = [name.split("/") for name in names]
    shared = 0
    while all(len(path) > shared + 1 and path[shared] == paths[0][shared] for path in paths):
        shared += 1
    folders = tuple("/".join(path[shared:-1]) for path in paths)
    return tuple("/".join(path[shared:]) for path in paths), folders if any(folders) else ()
