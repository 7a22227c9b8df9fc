"""One view of a file, whether it is on disk, uploaded or inside an archive."""

import io
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO
from unicodedata import normalize

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.offered import check_within_fence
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
    modified: int = 0  # when it was, by the time it was named

    @classmethod
    def on_disk(cls, path: Path, name: str = "") -> "File":
        check_within_fence(path)
        path, status = path.absolute(), path.stat()
        return cls(
            tidy_name(name or path.name), status.st_size, lambda: path.open("rb"), path, status.st_mtime_ns
        )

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

    def check_unchanged(self) -> None:
        """For what goes on reading a file long after it was opened."""
        with suppress(OSError):
            if not self.path or ((now := self.path.stat()).st_size, now.st_mtime_ns) == (
                self.size,
                self.modified,
            ):
                return
        raise InputError(f"{self.name} was changed, moved or deleted after it was loaded. Load it again.")

    @property
    def mapped(self) -> Array:
        """The bytes, without reading a file on disk until they are used.

        It is mapped anew each time, so that what has been read stops counting as this program's memory.
        """
        return np.memmap(self.path, np.uint8, "r") if self.path and self.size else self._bytes

    @cached_property
    def _bytes(self) -> Array:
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
