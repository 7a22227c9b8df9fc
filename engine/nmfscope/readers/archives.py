"""Zip, tar and gzip, within the limits. Members are read in memory and never written to disk."""

import io
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import IO, Any

from nmfscope.errors import InputError
from nmfscope.limits import limit
from nmfscope.readers.files import File, tidy_name
from nmfscope.readers.report import check_limit, reading

try:
    from isal.igzip import open as open_gzip  # several times faster than zlib, which makes a refusal quick
except ImportError:  # it has no wheel for Windows on ARM
    from gzip import open as open_gzip


def unpack(file: File, format_name: str) -> list[File]:
    with reading(file.name, "an archive"):
        if format_name == "zip":
            archive = open_zip(file)
            return [
                File(_member_name(member), member.file_size, partial(archive.open, member))
                for member in archive.infolist()
                if not member.filename.endswith(("/", "\\"))
            ]
        if format_name == "tar":
            return _untar(file, compressed=False)
        with file.open() as stream, open_gzip(stream) as unpacked:
            is_tar = unpacked.read(262)[257:] == b"ustar"
        return _untar(file, compressed=True) if is_tar else [gunzip(file)]


def open_zip(file: File) -> zipfile.ZipFile:
    """Open a zip whose directory is within the limits. `zipfile` yields no more than it declares."""
    with file.seekable() as stream:
        _check(file, _declared_members(stream), 0)
    archive = zipfile.ZipFile(file.path or file.seekable())
    members = archive.infolist()
    _check(file, len(members), sum(member.file_size for member in members))
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{file.name} has a password. Pack it again without one.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        # Python lacks Deflate64, and unpacks bzip2 and LZMA members without a bound.
        raise InputError(f"{file.name} is not packed with Deflate. Unpack it, or pack it as a standard zip.")
    return archive


def gunzip(file: File) -> File:
    """Gzip declares its size only modulo 4 GB, so it is measured before any of it is kept."""
    name = (
        "max_upload_bytes"
        if limit("max_upload_bytes") < limit("max_unpacked_bytes")
        else "max_unpacked_bytes"
    )
    size = 0
    with file.open() as stream, open_gzip(stream) as unpacked:
        while block := unpacked.read(2**20):
            size += len(block)
            check_limit(name, size, f"{file.name} unpacks to {size:,} bytes or more", "Use a part of it")
    with file.open() as stream, open_gzip(stream) as unpacked:
        return File.in_memory(file.name[:-3] if file.suffix == ".gz" else file.name, unpacked.read(size))


def _untar(file: File, compressed: bool) -> list[File]:
    """A tar has no directory, so it is walked once for the limits before anything is kept."""
    size = 0
    for number, (member, _) in enumerate(_walk(file, compressed), 1):
        size += member.size
        _check(file, number, size)
    members = ((member, archive) for member, archive in _walk(file, compressed) if member.isfile())
    return [File.in_memory(member.name, archive.extractfile(member).read()) for member, archive in members]


def _walk(file: File, compressed: bool) -> Iterator[tuple[tarfile.TarInfo, Any]]:
    unpacked: Any = open_gzip if compressed else lambda stream: stream
    with file.open() as stream, tarfile.TarFile(fileobj=unpacked(stream)) as archive:
        for member in archive:
            yield member, archive


def _check(file: File, members: int, size: int) -> None:
    check_limit("max_archive_members", members, f"{file.name} has {members:,} members", "Pack fewer files")
    check_limit(
        "max_unpacked_bytes", size, f"{file.name} unpacks to {size:,} bytes", "Pack fewer or smaller files"
    )


def _declared_members(stream: IO[bytes]) -> int:
    """The count in the zip's last record: listing millions of members would take seconds."""
    stream.seek(max(0, stream.seek(0, io.SEEK_END) - 200))
    tail = stream.read()
    for signature, offset, width in ((b"PK\x06\x06", 32, 8), (b"PK\x05\x06", 10, 2)):
        if (start := tail.rfind(signature)) >= 0:
            return int.from_bytes(tail[start + offset : start + offset + width], "little")
    return 0


def _member_name(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & 0x800:  # macOS writes UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return tidy_name(name)
