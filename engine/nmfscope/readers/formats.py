"""Tells a file's format from its content, and from its name only where the content leaves it open."""

import re
import zipfile
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from nmfscope.readers.files import File
from nmfscope.readers.unread import UNREAD


@dataclass(frozen=True)
class Format:
    """`reader` is "module:function" in this package, where the family has no one reader for all its formats.

    For arrays it is (file, report) -> variables; for tables (file, sheet, report, most_rows) -> grid; and for
    prose (file, report) -> text.
    """

    family: str = ""
    suffixes: str = ""
    signature: bytes = b""  # a pattern for the file's first bytes; the first in the table that matches counts
    reader: str = ""
    advice: str = ""  # for a format that is recognised only to say what to do with it


FORMATS = {
    "envi": Format("envi", ".hdr", rb"(\xef\xbb\xbf)?\s*(?i:ENVI)[ \t]*([\r\n;]|description)"),
    "tiff": Format("image", ".tif .tiff", rb"II[*+]\x00|MM\x00[*+]"),
    "hdf5": Format(
        "array",
        ".h5 .hdf5 .he5 .hdf .nc .nc4 .h5ad .h5mu .loom .hspy .nxs",
        rb"\x89HDF\r\n|MATLAB 7\.3|.{512}\x89HDF\r\n",
        reader="hdf5:read_hdf5",
    ),
    "netcdf": Format("array", signature=rb"CDF[\x01\x02]", reader="netcdf:read_netcdf"),
    "library": Format("array", reader="envi:read_library"),  # an ENVI header can say that it is one
    "mat": Format("array", ".mat", rb"MATLAB 5\.0", reader="matlab:read_mat"),
    "npy": Format("array", ".npy", rb"\x93NUMPY", reader="arrays:read_npy"),
    "image": Format(
        "image",
        ".png .jpg .jpeg .pgm .ppm .pbm .pnm .bmp .webp .gif .avif .jp2 .j2k",
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\x00{4}|RIFF.{4}WEBP|P[1-6]\s+(#|\d+\s+\d+\s)"
        rb"|.{4}ftypavif|\x00{3}\x0cjP  |\xff\x4f\xff\x51",
    ),
    "heic": Format(
        signature=rb".{4}ftyp(hei[cxms]|hev[cx]|mif1)", advice="is a HEIC photo. Export it as JPEG or PNG"
    ),
    # Of the family of recordings, as only a look inside tells whether it holds sound, pictures or both.
    "video": Format(
        "audio",
        ".mp4 .m4v .mov .avi .webm .mkv",
        rb".{4}ftyp(?!M4[AB])|\x00.{3}(moov|mdat|wide)|\x1a\x45\xdf\xa3|RIFF.{4}AVI ",
    ),
    "audio": Format(
        "audio",
        ".wav .flac .ogg .oga .opus .mp3 .aiff .aif .m4a .aac .caf",
        rb"(RIFF|RIFX|RF64).{4}WAVE|fLaC|OggS|ID3[\x02-\x04]|FORM.{4}AIF|caff\x00|\.snd\x00|riff\x2e\x91"
        rb"|.{4}ftyp|\xff[\xfb\xfa\xf3\xf2\xe3\xf1\xf9]",
    ),
    "pdf": Format("prose", ".pdf", rb"\s*%PDF-", reader="prose:read_pdf"),
    "mtx": Format("array", ".mtx", rb"(\xef\xbb\xbf)?%%?(?i:MatrixMarket)", reader="arrays:read_mtx"),
    "zip": Format("archive", ".zip", rb"PK(\x03\x04|\x05\x06)"),
    "gzip": Format("archive", ".gz .tgz", rb"\x1f\x8b\x08"),
    "tar": Format("archive", ".tar", rb".{257}ustar(\x00|  \x00)"),
    "other archive": Format(
        signature=rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
        advice="is an archive other than zip, tar or gzip. Unpack it, or pack it as a zip",
    ),
    "old office": Format(
        signature=rb"\xd0\xcf\x11\xe0",
        advice="is an old or password-protected Office file. Save it as XLSX or DOCX, without a password",
    ),
    "pickle": Format(
        signature=rb"\x80[\x02-\x05][\x95\]}(c]",
        advice="is a Python pickle, which is never opened as it can run code. Save it with numpy.save",
    ),
    "rtf": Format(signature=rb"\{\\rtf", advice="is RTF. Save it as DOCX or plain text"),
    "parquet": Format(
        signature=rb"PAR1\x15", advice="is Parquet. Save it as CSV, or pass the DataFrame to load"
    ),
    "pointer": Format(
        signature=rb"version https://git-lfs",
        advice="is a Git LFS pointer, not the data. Fetch the file itself with git lfs pull",
    ),
    **{
        name: Format(signature=mark, advice=f"is {name}, which is not read. {way}")
        for name, (mark, way) in UNREAD.items()
    },
    # What these say is applied to the raster that they describe.
    "side file": Format(signature=rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(PAMDataset|level_X)\b"),
    "npz": Format("array", ".npz", reader="arrays:read_npz"),
    "docx": Format("prose", ".docx .docm .dotx .dotm", reader="word:read_docx"),
    "xlsx": Format("table", ".xlsx .xlsm", reader="workbooks:workbook_grid"),
    "csv": Format("table", ".csv .tsv .tab"),
    "json": Format("table", ".jsonl .ndjson .json"),
    "html": Format("prose", ".html .htm .xhtml"),
    "text": Format("prose", ".txt .md .markdown .rst"),
    "zarr": Format(
        advice="is part of a Zarr store, which is not read by its path. "
        "In Python, pass the array that zarr.open gives. Or save it as HDF5, netCDF, H5AD or NPY"
    ),
    "empty": Format(advice="is empty. Export or copy it again"),
    "open document": Format(advice="is an OpenDocument or other office file. Save it as XLSX, CSV or DOCX"),
    "web page": Format(advice="holds a web page, as a failed download leaves. Download it again"),
}


def _formats_of(family: str) -> tuple[str, ...]:
    return tuple(name for name, each in FORMATS.items() if each.family == family)


FAMILIES = {family: _formats_of(family) for family in ("envi", "image", "audio", "prose", "table", "array")}
ARCHIVES, IMAGES, ARRAYS, TABLES, PROSE = map(_formats_of, ("archive", "image", "array", "table", "prose"))
DENSE_ARRAYS = tuple(name for name in ARRAYS if name != "mtx")
ADVICE = {name: each.advice for name, each in FORMATS.items() if each.advice}
_BY_SUFFIX = {suffix: name for name, each in FORMATS.items() for suffix in each.suffixes.split()}
_PATTERNS = {name: re.compile(each.signature, re.DOTALL) for name, each in FORMATS.items() if each.signature}


def reader_of(name: str) -> Any:
    """None where the family's own reader serves."""
    module, _, function = FORMATS[name].reader.partition(":")
    return getattr(import_module(f"nmfscope.readers.{module}"), function) if module else None


def suffixes_of(*formats: str) -> tuple[str, ...]:
    return tuple(suffix for name in formats for suffix in FORMATS[name].suffixes.split())


def format_of(file: File) -> str:
    if not file.head:
        return "empty"
    if ".zarr/" in file.name:
        return "zarr"
    named = _BY_SUFFIX.get(file.suffix, "unknown")
    for name, pattern in _PATTERNS.items():
        if pattern.match(file.head):
            if name == "envi" and re.search(rb"(?i)file[ _]type\s*=[^\n]*spectral library", file.read(2**16)):
                return "library"
            return _zip_format(file, named) if name == "zip" else name
    if not _is_text(file.head):
        return "unknown" if named in ("csv", "json", "html", "text", "envi") else named
    start = file.head.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    if start.startswith((b"<!doctype html", b"<html")):
        return "html" if named in ("html", "text", "unknown") else "web page"
    if named in ("csv", "json", "html", "text", "envi", "pdf", "mtx"):
        return named
    if named in ("xlsx", "mat"):  # "Export to Excel" and MATLAB's -ascii both write plain text
        return "csv"
    return "text" if named == "unknown" else named


def _is_text(head: bytes) -> bool:
    if head.startswith((b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff")):
        return True
    for high, low in ((head[1::2], head[::2]), (head[::2], head[1::2])):
        if high.count(0) > 0.7 * len(high):  # UTF-16 without its mark
            head = bytes(byte for byte, above in zip(low, high, strict=False) if not above)
            break
    return bool(head) and len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head)) <= 1 + len(head) // 50


def _zip_format(file: File, named: str) -> str:
    """Workbooks, Word files and NumPy bundles are zips too."""
    if named == "zip":
        return "zip"
    try:
        with file.seekable() as stream, zipfile.ZipFile(stream) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return named if named in ("xlsx", "docx", "npz") else "zip"
    if "xl/workbook.xml" in members:
        return "xlsx"
    if any(member.startswith("word/document") for member in members):
        return "docx"
    if "mimetype" in members or "[Content_Types].xml" in members:
        return "open document"
    return "npz" if members and all(member.endswith(".npy") for member in members) else "zip"
