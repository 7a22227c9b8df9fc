"""What stands around the sound in a file: tags before it, and further recordings joined on after it."""

import re

from nmfscope.readers.files import File

_TAG = re.compile(rb"ID3[\x02-\x04]\x00(.)([\x00-\x7f]{4})|(TAG)|APETAGEX.{4}(.{4})|\x00+", re.DOTALL)
_INDEX = re.compile(rb"(?:Xing|Info)\x00{3}(.)(.{8})", re.DOTALL)
_LONGEST_TRAILER = 256  # bytes after the last frame that are no sound
_LONGEST_OGG_PAGE = 65_307


def _after_tags(content: bytes, place: int) -> int:
    """Past any ID3 and APE tags, and their padding."""
    while tag := _TAG.match(content, place):
        flags, size, old, ape_size = tag.groups()
        if size:
            has_footer = flags[0] & 0x10
            place += sum(byte << 7 * power for power, byte in enumerate(size[::-1])) + (
                20 if has_footer else 10
            )
        elif ape_size:
            place += 32 + int.from_bytes(ape_size, "little")
        else:
            place = place + 128 if old else tag.end()
    return place


def untagged(file: File) -> File:
    """Without the ID3 tags at its start, which taggers put before any format."""
    if not file.head.startswith(b"ID3"):
        return file
    content = file.read()
    return File.in_memory(file.name, content[_after_tags(content, 0) :])


def indexed_size(mp3: File) -> int | None:
    """The bytes of sound that an untagged MP3's first frame declares."""
    index = _INDEX.search(mp3.head[:256])
    if not index or not index[1][0] & 2:
        return None
    return int.from_bytes(index[2][4:] if index[1][0] & 1 else index[2][:4], "big")


def is_joined(file: File, container: str | None) -> bool:
    """Whether more sound follows the recording that an untagged file begins with."""
    if container == "mp3" and (size := indexed_size(file)) and file.size - size > _LONGEST_TRAILER:
        return file.size - _after_tags(file.read(), size) > _LONGEST_TRAILER
    if container == "ogg":
        with file.seekable() as stream:
            stream.seek(max(0, file.size - _LONGEST_OGG_PAGE))
            last_serials = re.findall(rb"OggS\x00.{9}(.{4})", stream.read(), re.DOTALL)[-1:]
        return any(serial not in file.head for serial in last_serials)
    return False
