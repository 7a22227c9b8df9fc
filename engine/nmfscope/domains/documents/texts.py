"""Collects the documents' texts from files, or from a column of a table."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from nmfscope.domains.documents.options import Options
from nmfscope.domains.documents.words import folded
from nmfscope.errors import Choice, InputError
from nmfscope.readers.files import File, titles_and_labels
from nmfscope.readers.grids import Grid
from nmfscope.readers.numbers import looks_numeric
from nmfscope.readers.prose import read_prose, without_markup
from nmfscope.readers.report import Report, counted, listed
from nmfscope.readers.sources import Source
from nmfscope.readers.tables import aligned, without_titles
from nmfscope.readers.text import usual_code_page

# The usual names of each column, the likeliest first.
NAMES = {
    "text": "text texts body content contents abstract full_text fulltext article document review comment message "
    "tweet transcript speech description summary sentence texte texto inhalt",
    "title": "title headline subject name filename titel titre id",
    "label": "label labels category class topic group genre section tag sentiment target type author speaker",
    "year": "year date published created created_at timestamp jahr datum année año",
}
_READ_ME = re.compile(r"(?i)read_?me|licen[cs]e|copying")
_YEAR = re.compile(r"(?<!\d)(1[5-9]\d\d|20\d\d)(?:[01]\d[0-3]\d)?(?!\d)")
# About one word: a run of letters, or two characters of a script without spaces.
_WORDISH = re.compile(
    r"[\u3040-\u30ff\u3400-\u9fff]{1,2}|[\u0e00-\u0eff]{1,5}|[^\s\u3040-\u30ff\u3400-\u9fff\u0e00-\u0eff]+"
)


@dataclass(frozen=True)
class Document:
    title: str
    text: str
    label: str = ""
    year: int | None = None


def from_files(files: list[File], source: Source, options: Options, report: Report) -> list[Document]:
    read_mes = [file for file in files if _READ_ME.fullmatch(file.stem)]
    if len(read_mes) <= 2 and len(read_mes) < len(files):
        report.skipped([file.name for file in read_mes], "a note on the collection, not part of it")
        files = [file for file in files if file not in read_mes]
    texts, unread = {}, []
    usual = usual_code_page(file.head for file in files if source.formats[file] in ("text", "html"))
    for file in report.each(files, "Reading the documents", 0.5):
        try:
            texts[file] = read_prose(file, source.formats[file], options.encoding, report, usual)
        except InputError as error:
            if error.choice:
                raise
            unread.append(error)
    if not texts:
        raise unread[0]
    report.note(*(f"Skipped: {error}" for error in unread[:20]))
    if len(unread) > 20:
        report.note(f"Skipped {len(unread) - 20:,} more files that can't be read.")
    titles, labels = titles_and_labels([file.name for file in texts])
    years = [_year(title) for title in titles]
    dated = all(years) and len(set(years)) > 1
    if dated:
        report.note("The years were taken from the file names.")
    return [
        Document(title, text, labels[index] if labels else "", years[index] if dated else None)
        for index, (title, text) in enumerate(zip(titles, texts.values(), strict=True))
    ]


def word_count(text: str) -> int:
    return len(_WORDISH.findall(text))


def has_texts(grid: Grid) -> bool:
    """Whether a table holds documents, rather than numbers with a column of names."""
    grid = without_titles(grid, Report())
    rows = [row[:200] for row in grid.cells[:100].tolist()]
    columns = [[cell for cell in column if cell] for column in zip(*rows[len(rows) > 1 :], strict=True)]
    numeric = sum(2 * sum(map(looks_numeric, column)) > len(column) for column in columns)
    lengths = [np.mean([word_count(cell[:2000]) for cell in column]) if column else 0 for column in columns]
    longest = float(max(lengths))
    is_named = any(
        _key(name) in NAMES["text"].split() and length > 1.5
        for name, length in zip(rows[0], lengths, strict=True)
    )
    return not numeric or longest >= 12 or ((is_named or longest >= 5) and numeric <= (6 if is_named else 2))


def from_grid(grid: Grid, options: Options, report: Report) -> list[Document]:
    if options.header is None or options.header == "none":
        grid = without_titles(grid, report)
    header = _header_row(grid, options, report)
    grid = aligned(grid.rows(slice(header, None)), report)
    width = grid.cells.shape[1]
    names = [""] * width if header is None else grid.cells[0].tolist()
    names = [name or f"column {number}" for number, name in enumerate(names, 1)]
    cells, row_numbers = grid.cells[header is not None :], grid.row_numbers[header is not None :]
    if not len(cells):
        raise InputError(f"{grid.name} has no rows below its header. Export it again.")
    sample = cells[:: len(cells) // 300 + 1].T.tolist()
    lengths = [
        np.mean([0 if looks_numeric(cell) else word_count(cell[:2000]) for cell in column])
        for column in sample
    ]

    text = _column("text", options.text_column, names, [])
    if text is None and not max(lengths):
        raise InputError(
            f"{grid.name} has no column of text: its columns are {listed(names)}. Set the option text_column."
        )
    if text is None or (not options.text_column and 0 < 10 * lengths[text] < max(lengths)):
        text = int(np.argmax(lengths))
    wordy = [names[column] for column in range(width) if lengths[column] >= 2 or column == text]
    if not options.text_column and width > 1:
        choice = Choice("text_column", "Which column holds the texts?", {name: name for name in wordy})
        report.guess(f"The texts are those of the column {names[text]}.", choice, names[text])
    found: dict[str, int | None] = {"text": text}
    for role, asked in (
        ("year", options.year_column),
        ("label", options.label_column),
        ("title", options.title_column),
    ):
        found[role] = _column(role, asked, names, list(found.values()))
    if found["label"] is None and not options.label_column:
        few = (
            c
            for c in range(width)
            if c not in found.values()
            and 0 < lengths[c] < 5
            and 1 < len(set(sample[c])) <= min(30, len(sample[c]) / 2)
        )
        found["label"] = next(few, None)
    if (label := found["label"]) is not None and not options.label_column:
        answers = {**{name: name for name in names[:50] if name != names[text]}, "None": "none"}
        choice = Choice("label_column", "Which column groups the documents?", answers)
        report.guess(f"The labels are those of the column {names[label]}.", choice, names[label])

    def values(role: str) -> list[str]:
        column = [""] * len(cells) if found[role] is None else cells[:, found[role]].tolist()
        return _one_spelling(column, report) if role == "label" else column

    return [
        Document(
            " ".join(title.split()) or f"Row {number}",
            without_markup(text),
            label,
            _year(year),
        )
        for number, text, title, label, year in zip(
            row_numbers, *map(values, ("text", "title", "label", "year")), strict=True
        )
    ]


def _one_spelling(labels: list[str], report: Report) -> list[str]:
    """Labels that differ only in case, width or a final full stop take their commonest spelling."""
    labels = [re.sub(r"^(\d+)\.0$", r"\1", " ".join(label.split())) for label in labels]
    usual: dict[str, str] = {}
    spelling = {}
    for label, _ in Counter(labels).most_common():
        # Single letters are codes, in which case can matter.
        spelling[label] = usual.setdefault(folded(label).rstrip(".") if len(label) > 2 else label, label)
    if merged := [f"{label} as {same}" for label, same in spelling.items() if label != same]:
        report.note(f"Read the labels {listed(merged)}.")
    return [spelling[label] for label in labels]


def _key(name: str) -> str:
    return name.lower().replace(" ", "_").rsplit(".", 1)[-1]


def _year(cell: str) -> int | None:
    if re.fullmatch(r"\d[.,]\d*[eE]\+?0*3", cell):
        return round(float(cell.replace(",", ".")))
    found = _YEAR.search(re.sub(r"^([12])[,.\s](\d{3})\b", r"\1\2", cell))
    return int(found[1]) if found else None


def _header_row(grid: Grid, options: Options, report: Report) -> int | None:
    if options.header == "none":
        return None
    if options.header:
        rows = np.flatnonzero(grid.row_numbers.astype(str) == options.header)
        if not len(rows):
            raise InputError(
                f"{grid.name} has no row {options.header}. Set header to a row's number, or to none."
            )
        return int(rows[0])
    if grid.has_header:
        return 0
    top = grid.cells[:8].tolist()
    known = {*" ".join(NAMES.values()).split(), _key(options.text_column or "text")}
    are_names = [all(word_count(cell) <= 4 and not looks_numeric(cell) for cell in row) for row in top]
    scores = [
        len(known & set(map(_key, row))) * is_names for row, is_names in zip(top, are_names, strict=True)
    ]
    best = int(np.argmax(scores))
    if best and scores[best] >= min(2, len(top[0])):
        report.note(f"Skipped {counted(best, 'row')} above the names of the columns.")
        return best
    longest = [max(map(word_count, row)) for row in top]
    if scores[0] or (are_names[0] and (len(top) == 1 or longest[0] < np.median(longest[1:]))):
        return 0
    answers = {"A document": "none", "Names of the columns": str(grid.row_numbers[0])}
    report.guess(
        "The first row was read as a document.", Choice("header", "What is the first row?", answers), "none"
    )
    return None


def _column(role: str, asked: str | None, names: list[str], taken: list[int | None]) -> int | None:
    keys = [_key(name) for name in names]
    if asked is None:
        usual = (keys.index(name) for name in NAMES[role].split() if name in keys)
        return next((column for column in usual if column not in taken), None)
    if asked in names or _key(asked) in keys:
        return names.index(asked) if asked in names else keys.index(_key(asked))
    if asked.isdecimal() and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    if asked.lower() == "none" and role != "text":
        return None
    choice = Choice(f"{role}_column", f"Which is the {role} column?", {name: name for name in names[:50]})
    raise InputError(
        f"There is no column {asked!r} for {role}_column. The columns are {listed(names, 20)}.", choice
    )


def in_passages(documents: list[Document], length: int | None, report: Report) -> list[Document]:
    """Cut at the end of a sentence where one is near. One text alone has no topics, so it is always cut."""
    if length is None and len(documents) == 1:
        length = int(np.clip(word_count(documents[0].text) // 20, 20, 250))
    if not length:
        return documents
    passages = [
        replace(document, text=text, title=f"{document.title}, passage {number}")
        for document in documents
        for number, text in enumerate(cut(document.text, length), 1)
    ]
    report.note(
        f"Cut {counted(len(documents), 'text')} into {counted(len(passages), 'passage')} of about {length} words."
    )
    return passages


def cut(text: str, length: int) -> list[str]:
    ends, count = [0], 0
    for word in _WORDISH.finditer(text):
        count += 1
        if count >= 1.3 * length or (
            count >= 0.95 * length and word[0].rstrip("\"'”’)")[-1:] in ".!?。！？।"
        ):
            ends.append(word.end())
            count = 0
    if len(ends) > 1 and count < length / 2:
        ends.pop()
    return [text[start:end] for start, end in zip(ends, [*ends[1:], len(text)], strict=True)]
