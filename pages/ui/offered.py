"""The files that the server offers, as entries of the menu of data."""

from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

import streamlit as st

from nmfscope.domains.data import Data
from nmfscope.domains.registry import KINDS
from nmfscope.readers.offered import Offered, last_change, offered_files

_loaded: WeakValueDictionary[Any, Data] = WeakValueDictionary()


def offered_in(source: Any) -> Offered | None:
    return (
        source[0]
        if isinstance(source, list) and len(source) == 1 and isinstance(source[0], Offered)
        else None
    )


def menu_key(file: Offered) -> str:
    return f"file:{file.name}"


@st.cache_resource(ttl=10, show_spinner=False)
def offered_menu(kind: str) -> dict[str, tuple[Offered, str]]:
    """By key, each file and its title."""
    files = offered_files(KINDS[kind].extensions)
    return {menu_key(file): (file, f"{file.name} ({_size(size)})") for file, size in files.items()}


def _size(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.{int(size < 1e7)}f} MB"


def read_once(file: Offered, kind: str, options: dict[str, Any], read: Callable[[], Data]) -> Data:
    """A class that opens one scene shares one X, for as long as anybody has it and its folder is unchanged."""
    if not all(isinstance(each, str | int) for each in options.values()):
        return read()
    key = file, kind, *sorted(options.items()), last_change(file)
    if (data := _loaded.get(key)) is None:
        data = _loaded[key] = read()
    return data
