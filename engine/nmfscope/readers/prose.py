"""The running text of plain, Markdown, HTML and PDF files."""

import logging
import re
from html.parser import HTMLParser

from nmfscope.errors import InputError
from nmfscope.readers.files import File
from nmfscope.readers.formats import reader_of
from nmfscope.readers.report import Report, reading
from nmfscope.readers.text import decode

UNSEEN_TAGS = {"script", "style", "template", "noscript", "svg", "nav"}
INLINE_TAGS = {"a", "b", "i", "u", "em", "strong", "span", "sub", "sup", "small", "mark", "font", "wbr"}
_COMMON_TAG = re.compile(
    r"</(p|div|span|a|b|i|em|strong|li|td|h\d)>|<(br|p) ?/?>|&(amp|nbsp|quot|lt|gt|#\d+);", re.I
)


class _VisibleText(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self.hidden_by: str | None = None

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in UNSEEN_TAGS:
            self.hidden_by = self.hidden_by or tag
        elif tag not in INLINE_TAGS:
            self.pieces.append("\n")

    def handle_endtag(self, tag: str) -> None:
        if tag == self.hidden_by:
            self.hidden_by = None
        elif tag not in INLINE_TAGS:
            self.pieces.append("\n")

    def handle_data(self, data: str) -> None:
        if not self.hidden_by:
            self.pieces.append(data)


def without_html(text: str) -> str:
    parser = _VisibleText()
    parser.feed(text)
    parser.close()
    return "".join(parser.pieces)


def without_markup(text: str) -> str:
    """Drop the HTML and terminal colour codes that scraped and exported texts carry."""
    text = re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", text)
    return without_html(text) if _COMMON_TAG.search(text) else text


def read_prose(
    file: File, format_name: str, encoding: str | None, report: Report, usual: str | None = None
) -> str:
    """`usual` is the code page of the collection."""
    with reading(file.name, format_name.upper()):
        if reader := reader_of(format_name):
            return reader(file, report)
        content = file.read()
        if format_name == "html":
            encoding = encoding or _declared_encoding(content)
            return without_html(decode(content, file.name, encoding, report, usual))
        text = decode(content, file.name, encoding, report, usual)
        if file.suffix in (".md", ".markdown"):
            text = re.sub(r"\A---\n(\w[\w -]*:.*\n)(.*\n)*?---\n", "", text)  # front matter
            text = re.sub(r"(?m)^(```|~~~).*$|(?<=\])\([^)\s]*\)", "", text)  # fences and link targets
        return without_markup(text)


def _declared_encoding(content: bytes) -> str | None:
    """A page's declared charset, unless it was saved again as UTF-8 or does not fit."""
    declared = re.search(rb"charset=[\"']?([\w-]+)", content[:2048], re.I)
    name = declared[1].decode().lower() if declared else "utf-8"
    for candidate in ("utf-8", "cp1252" if name in ("iso-8859-1", "latin1") else name):
        try:
            content.decode(candidate)
        except (LookupError, UnicodeError):
            continue
        return None if candidate.startswith("utf") else candidate
    return None


def read_pdf(file: File, report: Report) -> str:
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.ERROR)
    with file.seekable() as stream:
        reader = PdfReader(stream)
        if reader.is_encrypted and not reader.decrypt(""):
            raise InputError(f"{file.name} has a password. Save a copy without one.")
        pages: list[str] = []
        for page in reader.pages:
            report.advance(report.done, f"Reading {file.name}, page {len(pages) + 1}")
            pages.append(page.extract_text())
    blank = sum(not page.strip() for page in pages)
    if blank == len(pages):
        raise InputError(f"{file.name} has no text layer: it is probably scanned. Run OCR on it first.")
    if blank:
        report.note(f"{blank} of the {len(pages)} pages of {file.name} have no text; they may be scanned.")
    return re.sub(r"(?<=[^\W\d_])-\n(?=[a-zß-ÿ])", "", "\n\n".join(pages))  # words broken at line ends
