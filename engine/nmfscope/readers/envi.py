"""ENVI pairs: a text header and a raw binary.

The binary is mapped directly, so that a crop of a huge file reads only that crop. GDAL interprets the
map information, from a header written here: it never sees an upload's own.
"""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.limits import limit
from nmfscope.readers.archives import gunzip
from nmfscope.readers.files import File
from nmfscope.readers.formats import format_of
from nmfscope.readers.rasters import envi_georeference
from nmfscope.readers.report import Report, check_values, reading
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.text import decode
from nmfscope.readers.variables import Selection, Variable

BINARY_SUFFIXES = (
    "",
    ".img",
    ".dat",
    ".raw",
    ".bsq",
    ".bil",
    ".bip",
    ".bin",
    ".cube",
    ".envi",
    ".hyspex",
    ".sli",
)
DATA_TYPES = {
    1: "u1",
    2: "i2",
    3: "i4",
    4: "f4",
    5: "f8",
    6: "c8",
    9: "c16",
    12: "u2",
    13: "u4",
    14: "i8",
    15: "u8",
}
# The order in the file of rows (0), columns (1) and bands (2).
INTERLEAVES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
MAP_KEYS = ("map info", "projection info", "coordinate system string")


def _belongs(header: str, binary: str) -> bool:
    base, binary = header.lower().removesuffix(".hdr"), binary.lower()
    return any(binary == base + suffix for suffix in BINARY_SUFFIXES)


def partner_on_disk(path: Path) -> Path | None:
    """The other half of the pair, beside a file that the caller named."""
    if path.suffix.lower() == ".hdr":
        found = [other for other in path.parent.iterdir() if _belongs(path.name, other.name)]
    else:
        names = [path.name] + ([path.stem] if path.suffix.lower() in BINARY_SUFFIXES else [])
        found = [path.with_name(name + suffix) for name in names for suffix in (".hdr", ".HDR")]
        if format_of(File.on_disk(path)) == "tiff":
            return None
    return max(
        (other for other in found if other.is_file()), key=lambda other: other.stat().st_size, default=None
    )


def pair_up(files: list[File]) -> dict[File, File]:
    headers = [file for file in files if file.suffix == ".hdr"]
    pairs = {}
    for header in headers:
        if matches := [file for file in files if _belongs(header.name, file.name)]:
            pairs[header] = max(matches, key=lambda file: file.size)
    if len(headers) == 1 and not pairs:  # one of the two was renamed, as in "scene (1).img"
        unknown = [file for file in files if file is not headers[0] and format_of(file) == "unknown"]
        if len(unknown) == 1:
            pairs[headers[0]] = unknown[0]
    return pairs


def parse_header(text: str) -> dict[str, str]:
    text = re.sub(r"(?m)^[ \t]*[;#].*$", "", text)
    entries = re.findall(r"(?m)^([^=\n{}]+)=(?:\s*\{([^}]*)\}|([^\n;]*))", text)
    fields = {
        " ".join(key.lower().replace("_", " ").split()): (braced or plain).strip()
        for key, braced, plain in entries
    }
    return {key: value for key, value in fields.items() if value}


def read_envi(header: File, binary: File | None, is_library: bool = False) -> Variable:
    fields = parse_header(decode(header.read(2**24), header.name, None, Report()))
    notes: list[str] = []

    def integer(key: str, assumed: int | None = None) -> int:
        if key not in fields and assumed is not None:
            return assumed
        if not re.fullmatch(r"\+?\d{1,15}(\.0*)?", fields.get(key, "")):
            raise InputError(
                f"{header.name} gives no whole number for '{key}'. An ENVI header needs that line."
            )
        return int(float(fields[key]))

    shape = (integer("lines"), integer("samples"), integer("bands"))
    interleave = fields.get("interleave", "bsq").lower()
    for key, value, known in (
        ("data type", integer("data type"), DATA_TYPES),
        ("interleave", interleave, INTERLEAVES),
        ("byte order", integer("byte order", 0), (0, 1)),
    ):
        if value not in known:
            raise InputError(f"{header.name} has '{key} = {value}'. Use one of {', '.join(map(str, known))}.")
    dtype = np.dtype("<>"[integer("byte order", 0)] + DATA_TYPES[integer("data type")])
    if "interleave" not in fields:
        notes.append("The header gives no interleave: BSQ was assumed.")
    if "byte order" not in fields and dtype.itemsize > 1:
        notes.append("The header gives no byte order: little-endian was assumed.")

    start = integer("header offset", 0)
    # A major frame is a line of all bands (in BSQ, of one), and a minor frame a band's line or a pixel.
    order = INTERLEAVES[interleave]
    outer, middle, inner = (shape[axis] for axis in order)
    major, minor = (_frame_offsets(header, fields, f"{size} frame offsets") for size in ("major", "minor"))
    if interleave == "bsq" and any(minor):
        raise InputError(
            f"{header.name} has minor frame offsets in BSQ, which are not read. Save it again from ENVI."
        )
    run = inner * dtype.itemsize + sum(major if interleave == "bsq" else minor)
    frame = middle * run + (0 if interleave == "bsq" else sum(major))
    end = start + outer * frame
    if any(major + minor):
        notes.append("The bytes around each frame, which the header's frame offsets declare, were skipped.")
    if binary is None:
        if math.prod(shape) > limit("max_values"):
            check_values(
                shape, f"{header.name}, whose binary is missing,", "Give both files and set crop or bin"
            )
        raise InputError(
            f"{header.name} is only the header. Its binary, {header.stem} or {header.stem}.img "
            "(or .dat, .raw, .bsq, .bil, .bip), is missing: give both files together."
        )
    if integer("file compression", 0) and binary.head.startswith(b"\x1f\x8b"):
        with reading(binary.name, "a compressed ENVI binary"):
            binary = gunzip(binary)
    sizes = f"{header.name} describes {end:,} bytes, and {binary.name} has {binary.size:,}"
    if binary.size < end:
        check_values(shape, f"{sizes}. The whole cube", "Copy it again and set crop or bin")
        raise InputError(f"{sizes}. Copy the binary again, or correct the header's sizes and data type.")
    if binary.size > end:
        notes.append(f"{sizes}: the rest was ignored. If the maps look scrambled, the header is wrong.")

    def fetch(selection: Selection) -> Array:
        first, strides = start + major[0] + minor[0], (frame, run, dtype.itemsize)
        stored: Array = np.ndarray((outer, middle, inner), dtype, binary.mapped, first, strides)
        return stored.transpose(np.argsort(order))[selection]

    count = shape[1] if is_library else shape[2]  # a library has a spectrum a line

    def per_band(key: str) -> Array | None:
        if key not in fields:
            return None
        with suppress(ValueError):
            values = np.array(fields[key].replace(",", " ").split(), float)
            if len(values) == count:
                return values
        notes.append(f"The header's '{key}' is not one number for each of {count} bands, and was ignored.")
        return None

    variable = Variable(
        name=header.stem, shape=shape, fetch=fetch, band_axis=2, notes=notes, attributes=fields
    )
    unit = fields.get("wavelength units", "")
    if (positions := per_band("wavelength")) is not None and unit.lower() == "index":
        notes.append("The listed wavelengths are only band numbers, and were ignored.")
    elif positions is not None:
        variable.spectral_axis = SpectralAxis.of(positions, unit)
    if len(names := fields.get("band names", "").split(",")) == shape[2]:
        variable.band_names = tuple(name.strip() for name in names)
    variable.good_bands = per_band("bbl")
    if (gains := per_band("data gain values")) is not None:
        variable.scale = gains
    if (offsets := per_band("data offset values")) is not None:
        variable.offset = offsets
    with suppress(KeyError, ValueError):
        variable.no_data = (float(fields["data ignore value"]),)
    if "map info" in fields:
        lines = [f"{key} = {{{' '.join(fields[key].split())}}}" for key in MAP_KEYS if key in fields]
        variable.crs, variable.transform = envi_georeference(lines)
    return variable


def _frame_offsets(header: File, fields: dict[str, str], key: str) -> tuple[int, ...]:
    """The bytes before and after each frame."""
    found = re.fullmatch(r"(\d{1,9})[\s,]+(\d{1,9})|0", fields.get(key, "0"))
    if not found:
        raise InputError(
            f"{header.name} has '{key} = {fields[key][:40]}'. Give the bytes before and after: {{8, 0}}."
        )
    return tuple(int(part) for part in found.groups("0"))


def read_library(header: File, report: Report, binary: File | None = None) -> list[Variable]:
    """A spectral library, as bands x spectra."""
    image = read_envi(header, binary, is_library=True)
    spectra, bands, _ = image.shape
    library = replace(
        image,
        shape=(bands, spectra),
        fetch=lambda selection: np.array(image.fetch(())[..., 0].T[selection]),
        scale=np.reshape(image.scale, (-1, 1)),
        offset=np.reshape(image.offset, (-1, 1)),
        band_axis=None,
        precedence=-1,
    )
    if image.spectral_axis:
        library.coordinates[0] = Variable.of(image.spectral_axis.heading, image.spectral_axis.values)
    if len(names := image.attributes.get("spectra names", "").split(",")) == spectra and any(names):
        library.coordinates[1] = Variable.of("names", names)
    return [library]
