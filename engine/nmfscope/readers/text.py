"""Bytes to text, whatever the encoding and line ends."""

import codecs
import re
from collections.abc import Iterable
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
    "Baltic (Windows-1257)": "cp1257",
    "Thai (Windows-874)": "cp874",
    "Japanese (Shift JIS)": "cp932",
    "Japanese (EUC)": "euc_jis_2004",
    "Simplified Chinese (GBK)": "gb18030",
    "Traditional Chinese (Big5)": "big5hkscs",
    "Korean (Windows-949)": "cp949",
    "Central European (ISO 8859-2)": "iso8859-2",
    "Cyrillic (KOI8)": "koi8-u",
    "Cyrillic (DOS)": "cp866",
    "Western European (DOS)": "cp850",
    "Old Mac (Roman)": "mac-roman",
}
ENCODING = Choice("encoding", "Which encoding is the text in?", CODE_PAGES, "cp1252")
# Signs that a single-byte Latin text was decoded with the wrong code page.
_GARBLED = re.compile(
    r"[^\x00-\x7f\xa0]{4}|\ufffd|[a-z][\xa1-\xac\xaf-\xb3\xb6\xb8-\xbf¼-¾×÷ƒ†‡ˆ‰ŠŒŽŸ˜‚„][a-z]"
)
# Of Western languages. Where a text keeps to one, its è is no Czech č, whatever a detector says.
_ALPHABETS = (
    "àâçèéêëîïôùûüœ",
    "àèéìíòóùú",
    "áéíñóúü",
    "àáâãçéêíóôõú",
    "àçèéíïòóúü",
    "äåéöüß",
    "åæéø",
    "áèéëíïóöü",
)
_LATIN = ("cp1250", "cp1254", "cp1257", "iso8859-2")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 50_000


def decode(content: bytes, name: str, encoding: str | None, report: Report, usual: str | None = None) -> str:
    """The text in NFC with plain line ends. A byte-order mark outranks `encoding`.

    `usual` is the code page of the files around it, which settles a text too short to tell by itself.
    """
    text = _decoded(content, name, encoding, report, usual)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\x00", "")
    return normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))


def _decoded(content: bytes, name: str, encoding: str | None, report: Report, usual: str | None) -> str:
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
    if content.isascii() and b"\x1b$B" in content:  # Japanese mail shifts in and out of seven bits
        return content.decode("iso2022_jp_ext", "replace")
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
    guessed = _code_page(content, usual)
    title = next(title for title, page in CODE_PAGES.items() if page == guessed)
    report.guess(
        f"Text that is not UTF-8 was read as {title}; the option encoding changes that.", ENCODING, guessed
    )
    return content.decode(guessed, "replace")


def usual_code_page(starts: Iterable[bytes]) -> str | None:
    """That of a collection, from the first bytes of its files; None if all are Unicode."""
    # A start that is not the whole file may end in the middle of a character.
    whole = (each if len(each) < 1024 else each.rstrip(bytes(range(0x30, 0x100))) or each for each in starts)
    legacy = [each for each in whole if 0 not in each and "\ufffd" in each.decode("utf-8", "replace")[:-1]]
    return _code_page(b"\n".join(legacy)) if len(legacy) > 1 else None


def _code_page(content: bytes, usual: str | None = None) -> str:
    from chardet import detect_all

    pieces = re.split(rb"[\r\n]+|(?<=[a-z][,.;\t])", content[: 2**21])
    sample = b" ".join(dict.fromkeys(piece for piece in pieces if not piece.isascii()))[:_SAMPLE_BYTES]
    found = detect_all(sample, True, compat_names=False, include_encodings=CODE_PAGES.values())
    scores = dict.fromkeys(CODE_PAGES.values(), 0.0)
    scores |= {codecs.lookup(each["encoding"] or "cp1252").name: each["confidence"] for each in found}
    best = max(CODE_PAGES.values(), key=scores.__getitem__)
    western = sample.decode("cp1252", "replace")
    words = {word for word in western.split() if not word.isascii()}
    is_garbled = len(_GARBLED.findall(" ".join(words))) > len(words) / 50
    letters = {letter for letter in western.lower() if letter.isalpha() and letter > "º"}
    looks_western = any(letters <= set(alphabet) for alphabet in _ALPHABETS)
    if usual and scores[usual] > 0.6 * scores[best] and not (is_garbled and usual == "cp1252"):
        return usual
    if is_garbled:
        is_unsure = scores[best] < 0.25  # as where Latin words stand among those of another script
        return usual if usual and usual != "cp1252" and is_unsure else best
    if usual in _LATIN and (len(words) < 3 or not looks_western):
        return usual
    # Detectors confuse the Latin code pages on a few words, so the commonest one gets the benefit of the doubt.
    best = max(_LATIN, key=scores.__getitem__)
    differing = len(words - set(sample.decode(best, "replace").split()))
    lead = 2.5 if looks_western or differing < 3 else 1.3
    return best if differing > 1 and scores[best] > lead * scores["cp1252"] else "cp1252"
