"""Turns whatever is passed to `load` into a list of files of known format, or objects in memory."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nmfscope.blocks import is_stored
from nmfscope.errors import InputError
from nmfscope.limits import limit
from nmfscope.readers import envi
from nmfscope.readers.archives import unpack
from nmfscope.readers.files import File, Upload, natural_order
from nmfscope.readers.formats import ADVICE, ARCHIVES, format_of
from nmfscope.readers.report import Report, check_limit, listed

SYSTEM_FILES = ("__macosx", "thumbs.db", "desktop.ini")


@dataclass
class Source:
    name: str
    formats: dict[File, str] = field(default_factory=dict)
    binaries: dict[File, File] = field(default_factory=dict)  # each ENVI header's data
    arrays: Mapping[str, Any] = field(default_factory=dict)
    frame: Any = None  # a pandas DataFrame
    tables: dict[Any, Any] = field(default_factory=dict)  # as read so far, by their options

    @property
    def files(self) -> list[File]:
        return [*self.formats, *self.binaries.values()]

    @property
    def is_on_disk(self) -> bool:
        """Not an upload, which can declare any size in a few bytes, nor an array in memory."""
        files = self.files
        return all(file.path for file in files) if files else any(map(is_stored, self.arrays.values()))

    def having(self, *formats: str) -> list[File]:
        return [file for file, name in self.formats.items() if name in formats]

    def take(self, formats: tuple[str, ...], wanted: str, report: Report) -> list[File]:
        """The files of these formats. The others are listed as skipped."""
        files = self.having(*formats)
        if not files and self.formats:
            raise self.refusal(wanted)
        if not files and not self.arrays and self.frame is None:
            raise InputError(f"{self.name} holds no files.")
        others = [(file, name) for file, name in self.formats.items() if name not in formats]
        for file, name in [other for other in others if other[1] in ADVICE][:5]:
            report.note(f"{file.name} {ADVICE[name]}.")
        report.skipped([file.name for file, _ in others], f"not {wanted}")
        return files

    def refusal(self, wanted: str) -> InputError:
        commonest = Counter(self.formats.values()).most_common(1)[0][0]
        files = self.having(commonest)
        if commonest in ADVICE:
            return InputError(f"{files[0].name} {ADVICE[commonest]}.")
        if commonest == "unknown" and files[0].suffix in envi.BINARY_SUFFIXES:
            return InputError(
                f"{files[0].name} is not {wanted}. If it is an ENVI binary, its header "
                f"{files[0].stem}.hdr is missing: give both files together."
            )
        found = "is in no known format" if commonest == "unknown" else f"is {commonest.upper()}"
        return InputError(f"{files[0].name} {found}, not {wanted}. Choose another file or kind of data.")


def gather(source: Any, report: Report) -> Source:
    if hasattr(source, "iloc"):
        return Source("table", frame=source.to_frame() if source.ndim == 1 else source)
    if isinstance(source, Mapping):
        if not source and type(source).__module__.startswith("h5py"):
            raise InputError("The HDF5 file is closed. Pass its path, or load it while it is open.")
        return Source("arrays", arrays=source)
    items = [_as_upload(item) for item in (source if isinstance(source, list | tuple) else [source])]
    if not items:
        raise InputError("No files were given. Choose at least one.")
    if not all(isinstance(item, str | os.PathLike | Upload) for item in items):
        if not hasattr(source, "shape") and not isinstance(source, list | tuple):
            raise InputError(
                f"A {type(source).__name__} can't be loaded. Pass a path, a file's bytes or an array."
            )
        return Source("array", arrays={"array": source})

    given = [file for item in items for file in _files_of(item, alone=len(items) == 1)]
    first = items[0].name if isinstance(items[0], Upload) else Path(items[0]).resolve().name
    name = File.in_memory(first, b"").name
    found = Source(name if len(items) == 1 else f"{name} and {len(items) - 1:,} more")
    _add(found, given if len(given) == 1 else _without_clutter(given, report), report, inside=None)
    if not found.formats:
        raise InputError(f"{found.name} holds no files to read. Choose another folder or archive.")
    return found


def _as_upload(item: Any) -> Any:
    """Bytes and open files are read as an upload is. Anything else is returned as it is."""
    if isinstance(item, bytes | bytearray | memoryview):
        return Upload("data", bytes(item))
    if not callable(getattr(item, "read", None)) or hasattr(item, "shape"):
        return item
    name = getattr(item, "name", None)
    name = Path(name).name if isinstance(name, str) and name else "data"
    try:
        # A buffer that was just written to stands at its end.
        content = item.getvalue() if hasattr(item, "getvalue") else _content(item)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{name} can't be read ({error}). Pass its path, or open it with 'rb'.") from error
    return Upload(name, content.encode(errors="replace") if isinstance(content, str) else content)


def _content(stream: Any) -> bytes | str:
    """To its end, or to just over the limit."""
    blocks = [stream.read(2**20)]
    size = len(blocks[0])
    while blocks[-1] and size <= limit("max_upload_bytes"):
        blocks.append(stream.read(2**20))
        size += len(blocks[-1])
    return blocks[0][:0].join(blocks)


def _files_of(item: Any, alone: bool) -> list[File]:
    if isinstance(item, Upload):
        size = len(item.content)
        check_limit("max_upload_bytes", size, f"{item.name} has {size:,} bytes", "Crop, bin or shorten it")
        return [File.in_memory(item.name, bytes(item.content))]
    try:
        path = Path(item).expanduser()
        if path.is_dir():
            inside = [child for child in path.rglob("*") if child.is_file()]
            files = [
                File.on_disk(child, f"{path.resolve().name}/{child.relative_to(path)}") for child in inside
            ]
            return sorted(files, key=lambda file: natural_order(file.name))
        if not path.is_file():
            raise InputError(f"There is no file or folder {str(item)[:200]!r}. Check the path.")
        if partner := envi.partner_on_disk(path) if alone else None:
            return [File.on_disk(path), File.on_disk(partner)]
        return [File.on_disk(path, "" if alone else f"{path.absolute().parent.name}/{path.name}")]
    except (OSError, RuntimeError) as error:
        raise InputError(f"{str(item)[:200]!r} can't be opened ({error}). Check the path.") from error


def _without_clutter(files: list[File], report: Report) -> list[File]:
    def is_clutter(file: File) -> bool:
        parts = file.name.lower().split("/")
        hidden = any(part.startswith((".", "~$")) for part in parts[1:] or parts)
        return hidden or any(part in SYSTEM_FILES for part in parts)

    report.skipped([file.name for file in files if is_clutter(file)], "hidden or system files")
    return [file for file in files if not is_clutter(file)]


def _add(source: Source, files: list[File], report: Report, inside: File | None) -> None:
    # Pairs come first: raw numbers can begin like any format.
    pairs = envi.pair_up(files)
    source.binaries.update(pairs)
    binaries = set(pairs.values())
    for file in files:
        if file in binaries:
            continue
        name = format_of(file)
        if name not in ARCHIVES:
            source.formats[file] = name
        elif inside:
            raise InputError(
                f"{inside.name} holds another archive, {listed([file.name])}. Unpack it and give its files."
            )
        else:
            members = sorted(unpack(file, name), key=lambda member: natural_order(member.name))
            if len(files) > 1 and len(members) > 1:
                for member in members:
                    member.name = f"{file.stem}/{member.name}"
            _add(source, _without_clutter(members, report), report, inside=file)
