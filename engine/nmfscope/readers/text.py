"""Bytes to text, whatever the encoding and line ends."""

import codecs
import re
from unicodedata import normalize

from nmfscope.errors import Choice, InputError
from nmfscope.readers.report import Report

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = {
    "Western European (Windows-1252)": "cp1252",
    "Central European (Windows-1250)": "cp1250",
    "Cyrillic (Windows-1251)": "cp1251",
    "Greek (Windows-1253)": "cp1253",
    "Turkish (Windows-1254)": "cp1254",
    "Hebrew (Windows-1255)": "cp1255",
    "Arabic (Windows-1256)": "cp1256",
    "Japanese (Shift JIS)": "cp932",
    "Simplified Chinese (GBK)": "gb18030",
    "Traditional Chinese (Big5)": "big5",
    "Korean (Windows-949)": "cp949",
    "Old Mac (Roman)": "mac_roman",
}
ENCODING = Choice("encoding", "Which encoding is the text in?", CODE_PAGES, "cp1252")
# Signs that a single-byte Latin text was decoded with the wrong code page.
_GARBLED = re.compile(
    r"[^\x00-\x7f\xa0]{4}|\ufffd|[a-z][\xa1-\xac\xaf-\xb3\xb6\xb8-\xbf¼-¾×÷ƒ†‡ˆ‰ŠŒŽŸ˜][a-z]"
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes, name: str, encoding: str | None, report: Report) -> str:
    """The text in NFC with plain line ends. A byte-order mark outranks `encoding`."""
    text = _decoded(content, name, encoding, report)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\x00", "")
    return normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))


def _decoded(content: bytes, name: str, encoding: str | None, report: Report) -> str:
    for mark, marked in MARKS.items():
        if content.startswith(mark):
            return content.decode(marked, "replace")
    if encoding and not content.startswith(codecs.BOM_UTF8):
        try:
            return content.decode(encoding)
        except (LookupError, UnicodeError):
            raise InputError(
                f"{name} is not in the encoding {encoding!r}. Choose another.", ENCODING
            ) from None
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return content.decode(
            "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be", "replace"
        )
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays and not re.search(
        "[\udc80-\udcff]{3}", text
    ):
        report.note(f"{name} is UTF-8 with stray bytes ({strays:,}), which were read as Windows-1252.")
        return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    guessed = _code_page(content)
    title = next(title for title, page in CODE_PAGES.items() if page == guessed)
    report.guess(
        f"Text that is not UTF-8 was read as {title}; the option encoding changes that.", ENCODING, guessed
    )
    return content.decode(guessed, "replace")


def _code_page(content: bytes) -> str:
    # Detectors confuse the Latin code pages on short texts, so the commonest one gets the benefit of the doubt.
    sample = b" ".join(word for word in content[: 2**21].split() if not word.isascii())[:50_000]
    western = sample.decode("cp1252", "replace")
    if len(_GARBLED.findall(western)) <= len(western.split()) / 50:
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = list(CODE_PAGES.values())
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best and best.encoding in pages else "cp1252"
