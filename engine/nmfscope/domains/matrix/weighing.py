"""Where a table's uncertainties are: in a file that was given, or in a file, sheet or array beside the data."""

from collections.abc import Callable
from dataclasses import replace
from difflib import SequenceMatcher
from typing import Any

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.input.labels import second_table
from nmfscope.domains.input.table_files import one_table, table_formats
from nmfscope.domains.input.tables import TableOptions, read_table
from nmfscope.domains.input.uncertainties import ROLE, uncertainties_for
from nmfscope.errors import Choice, InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.columns import DATA, IGNORED, TableReading
from nmfscope.readers.companions import role_of, without_role
from nmfscope.readers.formats import ARRAYS
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report
from nmfscope.readers.sources import Source, gather
from nmfscope.readers.workbooks import sheet_names

WEIGH = Choice("weigh", "Weigh the fit by the uncertainties?", {"Weigh it": True, "Ignore them": False})

Reader = Callable[[TableOptions, Report], NumericTable]


def given_uncertainties(data: Data, given: Any, options: TableOptions, turn: bool, report: Report) -> Array:
    """The file is laid out as the data's, or else plainly."""
    marked = {} if hasattr(given, "shape") else _marked(gather(given, Report()), None, "")

    def read(options: TableOptions, inner: Report) -> NumericTable:
        return next(iter(marked.values()))(options, inner) if marked else second_table(given, options, inner)

    try:
        sigma = _used(data, read, replace(options, variable=None), turn, report)
    except InputError:
        try:
            sigma = _used(data, read, TableOptions(), turn, report)
        except InputError as error:  # its choice would be answered for the data, not for this file
            raise InputError(f"The uncertainties can't be used. {error}") from error
    report.note("The given uncertainties weigh the fit.")
    return sigma


def uncertainties_beside(
    data: Data, source: Source, options: TableOptions, turn: bool, report: Report
) -> Array | None:
    """Any that don't fit are passed over, with the reason."""
    choice = next((each for each in report.choices if each.option == "variable"), None)
    chosen = options.variable or (next(iter(choice.answers.values()), "") if choice else "")
    readers: dict[str, Reader] = {}
    if roles := _roles_of_own_columns(data.reading):
        readers = {
            "its own columns": lambda options, inner: read_table(source, replace(options, roles=roles), inner)
        }
    elif chosen and not role_of(chosen, ROLE):
        readers = _marked(source, options.variable, chosen)
    for name, read in list(readers.items())[:3]:
        try:
            sigma = _used(data, read, options, turn, report)
        except InputError as error:
            report.note(f"The fit is not weighted by {name}. {error}")
            continue
        report.guess(
            f"The uncertainties in {name} weigh the fit; the option weigh turns that off.", WEIGH, True
        )
        return sigma
    return None


def _roles_of_own_columns(reading: TableReading | None) -> str:
    """Where each column has a partner, such as Fe_unc beside Fe: the roles that make the partners the data."""
    if reading is None:
        return ""
    roles = [
        IGNORED if role == DATA else DATA if role == IGNORED and role_of(title, ROLE) else role
        for title, role in zip(reading.titles, reading.roles, strict=True)
    ]
    if roles.count(DATA) < reading.roles.count(DATA):
        return ""
    return ", ".join(f"{number}={role}" for number, role in enumerate(roles, 1))


def _used(data: Data, read: Reader, options: TableOptions, turn: bool, report: Report) -> Array:
    table = read(options, inner := Report())
    own = [note for note in inner.notes if note not in report.notes and "option" not in note]
    sigma = uncertainties_for(data, table.turned() if turn else table, report)
    report.note(*(f"Uncertainties: {note}" for note in own))
    return sigma


def _marked(source: Source, wanted: str | None, chosen: str) -> dict[str, Reader]:
    """Whatever is named as the uncertainties of `chosen`, the likeliest first."""

    def reader(within: Source, variable: str | None) -> Reader:
        return lambda options, report: read_table(within, replace(options, variable=variable), report)

    if source.arrays or source.having(*ARRAYS):
        names = [each.name for each in read_variables(source, Report()) if not each.is_text]
        return {name: reader(source, name) for name in _belonging(names, chosen)}
    files = {file.name: file for file in source.having(*table_formats(source))}
    if not files:
        return {}
    alone = {name: Source(name, {file: source.formats[file]}) for name, file in files.items()}
    main = one_table(list(files.values()), wanted, Report())
    sheets = sheet_names(main) if source.formats[main] == "xlsx" else []
    return {f"the sheet {name}": reader(alone[main.name], name) for name in _belonging(sheets, chosen)} | {
        name: reader(alone[name], None) for name in _belonging(list(files), main.name) if name != main.name
    }


def _belonging(names: list[str], chosen: str) -> list[str]:
    """Where several sites share a folder, each table of uncertainties goes with the name most like its own."""

    def likeness(one: str, other: str) -> float:
        first, second = (
            f"{name.rpartition('/')[0]} {without_role(without_role(name, ROLE), 'concentrations')}"
            for name in (one, other)
        )
        return SequenceMatcher(None, first, second).ratio()

    marked = sorted((name for name in names if role_of(name, ROLE)), key=lambda name: -likeness(name, chosen))
    rivals = [name for name in names if chosen in names and not role_of(name, ROLE, "about")]
    return [
        name for name in marked[:3] if all(likeness(name, chosen) >= likeness(name, each) for each in rivals)
    ]
