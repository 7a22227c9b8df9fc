"""The top of an uploaded table with each column's role. A click there sets an ordinary reading option."""

from typing import Any

import streamlit as st

from nmfscope.domains.registry import KINDS
from nmfscope.readers.columns import ROLES, TableReading
from nmfscope.readers.roles import respelt
from ui.live.mount import assets, component
from ui.page_state import PageState

_OPTIONS = ("roles", "header", "labels", "layout", "transpose")


def table_preview(page_state: PageState) -> None:
    reading = page_state.data.reading if page_state.data else None
    if not (reading and reading.top and isinstance(page_state.source, list)):
        return
    key, options = f"{page_state.kind}:table", page_state.options

    def acted() -> None:
        if isinstance(action := st.session_state[key].action, dict):
            chosen = {**options, **_changes(action, reading, options)}
            page_state.load(
                page_state.source, **{name: its for name, its in chosen.items() if its is not None}
            )

    shown = len(reading.top[0])
    content = {
        "assets": assets(),
        "offered": ROLES,
        "titles": [title[:40] for title in reading.titles[:shown]],
        "roles": reading.roles[:shown],
        "columns": len(reading.roles),
        "rows": [
            {"number": number, "cells": cells, "heads": number in reading.header_rows}
            for number, cells in zip(reading.row_numbers, reading.top, strict=True)
        ],
        "long": reading.is_long,
        "swapped": _is_swapped(options) if "transpose" in KINDS[page_state.kind].option_names else None,
        "changed": any(name in options for name in _OPTIONS),
        "refused": id(page_state.refusal),  # so that a menu goes back when its choice is refused
    }
    component("roles")(key=key, data=content, on_action_change=acted)


def _is_swapped(options: dict[str, Any]) -> bool:
    return str(options.get("transpose")).lower() in ("true", "yes", "on", "1")


def _changes(action: dict[str, Any], reading: TableReading, options: dict[str, Any]) -> dict[str, Any]:
    """None returns an option to its default."""
    roles, column, row = str(options.get("roles") or ""), action.get("column"), action.get("row")
    if isinstance(column, int) and 0 <= column < len(reading.titles) and action.get("role") in ROLES:
        return {"roles": respelt(roles, reading.titles, {column: action["role"]})}
    if isinstance(row, int) and row in reading.row_numbers:
        # Another header gives the columns other names.
        return {"header": _header(reading, row), "roles": respelt(roles, reading.titles, {}, True) or None}
    switches: dict[str, dict[str, Any]] = {
        "swap": {"transpose": not _is_swapped(options) or None},
        "long": {"layout": "wide" if reading.is_long else "long"},
        "reset": dict.fromkeys(_OPTIONS),
    }
    return switches.get(str(action.get("switch")), {})


def _header(reading: TableReading, row: int) -> str:
    """A row of data becomes the header's last. A heading row goes, or takes over the names from one below it."""
    rows, names = reading.header_rows, reading.names_row
    if row not in rows:
        return f"{names or row}-{row}"
    if row < names:
        return f"{row}-{rows[-1]}"
    if row > names:
        return f"{names}-{rows[rows.index(row) - 1]}"
    return "none" if row == rows[-1] else f"{rows[rows.index(row) + 1]}-{rows[-1]}"
