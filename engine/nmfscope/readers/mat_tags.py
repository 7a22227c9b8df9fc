"""Checks the type tags of a MAT version 5 file.

SciPy uses them as table indices unchecked, so that one damaged byte can crash the interpreter.
"""

import struct
import zlib
from collections.abc import Callable

from nmfscope.errors import InputError
from nmfscope.readers.files import File
from nmfscope.readers.report import check_limit

MATRIX, COMPRESSED = 14, 15
VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# By array class, the elements after the flags: dimensions, name, and text, sparse or plain values.
ELEMENTS = {4: 3, 5: 5, **dict.fromkeys(range(6, 16), 3)}
COMPLEX_FLAG = 0x800
Peek = Callable[[int], bytes]  # the eight bytes at a position; positions only grow


def check_tags(file: File) -> None:
    if 0 in file.head[:4]:  # version 4, which has no tags
        return
    content, order = file.mapped.data, "<" if file.head[126:128] == b"IM" else ">"
    position, unpacked = 128, 0
    while position + 8 <= len(content):
        tag, size = struct.unpack_from(order + "II", content, position)
        element = content[position : position + 8 + size]
        if len(element) < 8 + size:
            raise InputError(f"{file.name} is cut short, or damaged. Copy it again.")
        peek = _inflating(element[8:]) if tag == COMPRESSED else _plain(element)
        end = 8 + struct.unpack(order + "II", peek(0))[1]
        unpacked += end
        check_limit(
            "max_unpacked_bytes", unpacked, f"{file.name} unpacks to {unpacked:,} bytes", "Save it with -v7.3"
        )
        _check_variable(peek, end, order)
        position += len(element)


def _check_variable(peek: Peek, end: int, order: str) -> None:
    position = values_due = 0
    while position < end:
        tag, size = struct.unpack(order + "II", peek(position))
        position += 8
        if tag == MATRIX and not values_due:
            if size:
                flags = struct.unpack(order + "II", peek(position + 8))[0]
                values_due = ELEMENTS.get(flags & 0xFF, 0)
                values_due += bool(values_due and flags & COMPLEX_FLAG)
                position += 16
        elif tag & 0xFFFF in VALUE_TYPES:
            values_due = max(0, values_due - 1)
            position += 0 if tag >> 16 else size + -size % 8  # small elements lie within their tag
        else:
            raise ValueError(f"unknown element type {tag & 0xFFFF}")
    if values_due:
        raise ValueError("an array lacks its values")


def _plain(element: memoryview) -> Peek:
    return lambda position: bytes(element[position : position + 8])


def _inflating(packed: memoryview) -> Peek:
    """Unpack only as far as asked, and keep only the latest block."""
    inflater, block, start, used = zlib.decompressobj(), b"", 0, 0

    def peek(position: int) -> bytes:
        nonlocal block, start, used
        while start + len(block) < position + 8 and used < len(packed):
            passed = min(position - start, len(block))
            block, start = block[passed:] + inflater.decompress(packed[used : used + 4096]), start + passed
            used += 4096
        return block[position - start : position - start + 8]

    return peek
