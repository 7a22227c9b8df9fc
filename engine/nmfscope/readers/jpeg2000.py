"""Takes a JPEG 2000 file's pixels and position out of their boxes, so that GDAL sees no XML that could link out."""

import re

from nmfscope.readers.files import File

CODESTREAM = b"\xff\x4f\xff\x51"
_GEOTIFF_BOX = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")


def is_jpeg2000(file: File) -> bool:
    return file.head.startswith((CODESTREAM, b"\x00\x00\x00\x0cjP  "))


def unboxed(file: File) -> tuple[bytes, bytes]:
    """The codestream, and the GeoTIFF of one pixel that places it, if any."""
    content, at, place = file.read(), 0, b""
    while not content.startswith(CODESTREAM, at):
        length, kind, start = int.from_bytes(content[at : at + 4]), content[at + 4 : at + 8], at + 8
        if length == 1:
            length, start = int.from_bytes(content[at + 8 : at + 16]), at + 16
        if kind == b"uuid" and content.startswith(_GEOTIFF_BOX, start):
            place = content[start + 16 : at + length]
        if kind != b"jp2c" and length < 8:
            raise ValueError("it holds no picture")
        at = start if kind == b"jp2c" else at + length
    return content[at:], place if re.match(rb"II|MM", place) else b""


def depth_of(codestream: bytes) -> tuple[int, bool]:
    """The bits of the first component, and whether it is signed."""
    return (codestream[42] & 0x7F) + 1, codestream[42] > 0x7F
