"""The text of a Word file, Transitional or Strict: its body, then its footnotes and endnotes."""

import posixpath
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from nmfscope.readers.archives import open_zip
from nmfscope.readers.files import File
from nmfscope.readers.report import Report

_NAMESPACES = (
    "http://schemas.openxmlformats.org/wordprocessingml/2006/main",
    "http://purl.oclc.org/ooxml/wordprocessingml/main",
)
_BREAKS = {"p": "\n", "br": "\n", "cr": "\n", "tab": " ", "noBreakHyphen": "-"}
_COPIES = ("Fallback", "moveFrom")  # of text that also stands elsewhere
_NOTES = ("footnote", "endnote")


def read_docx(file: File, report: Report) -> str:
    with open_zip(file) as archive:
        body = _related(archive, "", "officeDocument") or ["word/document.xml"]
        notes = [part for kind in _NOTES for part in _related(archive, body[0], f"{kind}s")[:1]]
        return "\n".join(_text(archive, part) for part in (body[0], *notes)).strip()


def _related(archive: zipfile.ZipFile, part: str, role: str) -> list[str]:
    """The members that have this role for a part, or with no part for the whole file."""
    folder, name = posixpath.split(part)
    members, found = {member.lower(): member for member in archive.namelist()}, []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if attributes.get("Type", "").endswith(f"/{role}"):
            target = posixpath.normpath(posixpath.join("/", folder, attributes.get("Target", "")))
            found.append(target.lstrip("/").lower())

    if relations := members.get(posixpath.join(folder, "_rels", f"{name}.rels").lower()):
        _walk(archive, relations, start)
    return [members[target] for target in found if target in members]


def _text(archive: zipfile.ZipFile, part: str) -> str:
    """Walking the XML keeps the reading order and reaches tables, links, insertions and text boxes."""
    pieces: list[str] = []
    inside = [""]  # the open elements; "hidden" for one that is left out, and for all within it

    def start(tag: str, attributes: dict[str, str]) -> None:
        namespace, _, name = tag.rpartition(" ")
        is_separator = name in _NOTES and attributes.get(f"{namespace} type", "normal") != "normal"
        if inside[-1] == "hidden" or name in _COPIES or is_separator:
            name = "hidden"
        elif namespace not in _NAMESPACES:
            name = ""
        inside.append(name)
        if name in _BREAKS:
            pieces.append(_BREAKS[name])

    def characters(text: str) -> None:
        if inside[-1] == "t":
            pieces.append(text)

    _walk(archive, part, start, lambda tag: inside.pop(), characters)
    return "".join(pieces)


def _walk(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object] | None = None,
    characters: Callable[[str], object] | None = None,
) -> None:
    def refuse(*declaration: object) -> None:
        raise ValueError("it declares XML entities, as Word never does")

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = characters, refuse
    with archive.open(member) as stream:
        parser.ParseFile(stream)
