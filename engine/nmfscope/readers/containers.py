"""Opens a recording or a film in FFmpeg, which then sees those bytes and nothing else."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nmfscope.readers.files import File

# The container is named outright: left to probe, FFmpeg would follow playlists to other files and addresses.
CONTAINERS = {
    "mov": rb".{4}ftyp|\x00.{3}(moov|mdat|wide)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF.{4}AVI ",
    "gif": rb"GIF8[79]a",
    "aac": rb"\xff[\xf0\xf1\xf8\xf9]",
    "ogg": rb"OggS",
    "flac": rb"fLaC",
    "wav": rb"RIFF|RF64",
    "caf": rb"caff",
    "mp3": rb"ID3|\xff",
}
MOST_PIXELS = 8192 * 4608  # of a frame: FFmpeg decodes some as it opens a file


def container_of(file: File) -> str | None:
    return next((name for name, mark in CONTAINERS.items() if re.match(mark, file.head, re.DOTALL)), None)


@contextmanager
def opened(file: File, container: str | None = None) -> Iterator[Any]:
    import av

    if not (container := container or container_of(file)):
        raise ValueError("it does not begin like one")
    options = {"protocol_whitelist": "none", "max_pixels": str(MOST_PIXELS)}
    with (
        file.seekable() as stream,
        av.open(stream, "r", format=container, options=options, metadata_errors="ignore") as media,
    ):
        yield media


def picture_track(media: Any) -> Any:
    """None where there is none but a cover picture."""
    tracks = [each for each in media.streams.video if not each.disposition & each.disposition.attached_pic]
    return tracks[0] if tracks else None
