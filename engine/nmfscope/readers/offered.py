"""The folder of large files that whoever starts the server offers. Visitors reach nothing outside it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nmfscope.errors import InputError
from nmfscope.limits import variable

_MOST_ENTRIES = 20_000  # that are looked at, for a menu

_fence: ContextVar[Path | None] = ContextVar("fence", default=None)


def offered_folder() -> Path | None:
    folder = os.environ.get(variable("folder"))
    return Path(folder).resolve() if folder else None


def _is_within(path: Path, folder: Path) -> bool:
    """Once every link is followed. What is hidden is not on offer."""
    with suppress(OSError, RuntimeError, ValueError):
        return not any(part.startswith(".") for part in path.resolve(strict=True).relative_to(folder).parts)
    return False


@dataclass(frozen=True)
class Offered(os.PathLike[str]):
    """A file by its name within the folder, which is all that a visitor sees of its path."""

    name: str

    def __fspath__(self) -> str:
        folder = offered_folder()
        if not (folder and _is_within(folder / self.name, folder) and (folder / self.name).is_file()):
            raise InputError(
                f"{self.name[:200]!r} is not among the files that this server offers. Choose another."
            )
        return str(folder / self.name)

    def __str__(self) -> str:
        return self.name


def offered_files(suffixes: tuple[str, ...]) -> dict[Offered, int]:
    """Those with one of these endings, and their sizes. An ENVI pair is listed once, by its header."""
    if not (folder := offered_folder()):
        return {}
    sizes = {}
    for path in islice(_files_under(folder), _MOST_ENTRIES):
        if path.suffix.lower() in ("", *suffixes) and _is_within(path, folder) and path.is_file():
            with suppress(OSError):
                sizes[path] = path.stat().st_size
    headers = {str(path.with_suffix("")).lower(): path for path in sizes if path.suffix.lower() == ".hdr"}
    for path in [
        path for path in sizes if path.suffix.lower() not in (".hdr", ".tif", ".tiff", ".h5", ".npy")
    ]:
        if header := headers.get(str(path).lower()) or headers.get(str(path.with_suffix("")).lower()):
            sizes[header] += sizes.pop(path)
    return {
        Offered(path.relative_to(folder).as_posix()): sizes[path] for path in sorted(sizes) if path.suffix
    }


def last_change(file: Offered) -> int:
    """Of the file, or of any beside it: it may have a binary, a side file or references there."""
    times = [0]
    with suppress(OSError):
        times += (entry.stat().st_mtime_ns for entry in os.scandir(Path(file).parent) if entry.is_file())
    return max(times)


def _files_under(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):  # which follows no link to a folder
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in names)


@contextmanager
def fenced(source: object) -> Iterator[None]:
    """While an offered file is read, every file that is opened with it must be on offer too."""
    items = source if isinstance(source, list | tuple) else [source]
    token = _fence.set(offered_folder() if any(isinstance(item, Offered) for item in items) else _fence.get())
    try:
        yield
    finally:
        _fence.reset(token)


def check_within_fence(path: Path) -> None:
    if (folder := _fence.get()) and not _is_within(path, folder):
        raise InputError(
            f"{path.name} leads out of the folder that this server offers, so it is not read. "
            "Ask whoever runs the server to put the file itself there."
        )
