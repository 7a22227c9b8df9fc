"""Tells a file's format from its content, and from its name only where the content leaves it open."""

import re
import zipfile

from nmfscope.readers.files import File

SIGNATURES = {
    "envi": rb"(\xef\xbb\xbf)?\s*(?i:ENVI)[ \t]*([\r\n;]|description)",
    "tiff": rb"II[*+]\x00|MM\x00[*+]",
    "hdf5": rb"\x89HDF\r\n|MATLAB 7\.3|.{512}\x89HDF\r\n",
    "mat": rb"MATLAB 5\.0",
    "npy": rb"\x93NUMPY",
    "image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\x00{4}|RIFF.{4}WEBP|P[1-6]\s+(#|\d+\s+\d+\s)"
    rb"|.{4}ftypavif|\x00{3}\x0cjP  ",
    "heic": rb".{4}ftyp(hei[cxms]|hev[cx]|mif1)",
    "audio": rb"(RIFF|RIFX|RF64).{4}WAVE|fLaC|OggS|ID3[\x02-\x04]|FORM.{4}AIF|caff\x00|\.snd\x00|riff\x2e\x91"
    rb"|.{4}ftyp|\x1a\x45\xdf\xa3|\xff[\xfb\xfa\xf3\xf2\xe3\xf1\xf9]",
    "pdf": rb"\s*%PDF-",
    "mtx": rb"(\xef\xbb\xbf)?%%?(?i:MatrixMarket)",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "gzip": rb"\x1f\x8b\x08",
    "tar": rb".{257}ustar(\x00|  \x00)",
    "other archive": rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
    "old office": rb"\xd0\xcf\x11\xe0",
    "pickle": rb"\x80[\x02-\x05][\x95\]}(c]",
    "rtf": rb"\{\\rtf",
    "netcdf": rb"CDF[\x01\x02\x05]",
    "parquet": rb"PAR1\x15",
    "pointer": rb"version https://git-lfs",
}
SUFFIXES = {
    "envi": ".hdr",
    "tiff": ".tif .tiff",
    "hdf5": ".h5 .hdf5 .he5 .hdf .nc",
    "mat": ".mat",
    "npy": ".npy",
    "npz": ".npz",
    "image": ".png .jpg .jpeg .pgm .ppm .pbm .pnm .bmp .webp .gif .avif .jp2",
    "audio": ".wav .flac .ogg .oga .opus .mp3 .aiff .aif .m4a .mp4 .aac .webm .caf",
    "pdf": ".pdf",
    "docx": ".docx",
    "xlsx": ".xlsx .xlsm",
    "mtx": ".mtx",
    "csv": ".csv .tsv .tab",
    "json": ".jsonl .ndjson .json",
    "html": ".html .htm .xhtml",
    "text": ".txt .md .markdown .rst",
    "zip": ".zip",
    "gzip": ".gz .tgz",
    "tar": ".tar",
}
ARCHIVES = ("zip", "gzip", "tar")
ARRAYS = ("mat", "hdf5", "npy", "npz", "mtx")
TABLES = ("csv", "xlsx", "json")
PROSE = ("text", "html", "pdf", "docx")
# Formats that are recognised only to say what to do with them.
ADVICE = {
    "empty": "is empty. Export or copy it again",
    "heic": "is a HEIC photo. Export it as JPEG or PNG",
    "old office": "is an old or password-protected Office file. Save it as XLSX or DOCX, without a password",
    "open document": "is an OpenDocument or other office file. Save it as XLSX, CSV or DOCX",
    "other archive": "is an archive other than zip, tar or gzip. Unpack it, or pack it as a zip",
    "pickle": "is a Python pickle, which is never opened as it can run code. Save it with numpy.save",
    "rtf": "is RTF. Save it as DOCX or plain text",
    "netcdf": "is classic netCDF. Save it as netCDF-4, GeoTIFF or NPY",
    "parquet": "is Parquet. Save it as CSV, or pass the DataFrame to load",
    "pointer": "is a Git LFS pointer, not the data. Fetch the file itself with git lfs pull",
    "web page": "holds a web page, as a failed download leaves. Download it again",
}
_BY_SUFFIX = {suffix: name for name, suffixes in SUFFIXES.items() for suffix in suffixes.split()}
_PATTERNS = {name: re.compile(pattern, re.DOTALL) for name, pattern in SIGNATURES.items()}


def suffixes_of(*formats: str) -> tuple[str, ...]:
    return tuple(suffix for name in formats for suffix in SUFFIXES[name].split())


def format_of(file: File) -> str:
    if not file.head:
        return "empty"
    named = _BY_SUFFIX.get(file.suffix, "unknown")
    for name, pattern in _PATTERNS.items():
        if pattern.match(file.head):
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
