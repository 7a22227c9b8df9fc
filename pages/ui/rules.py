"""The rules of whoever started the server. No code ever comes from a visitor."""

import os
from functools import cache

import streamlit as st

from nmfscope.errors import InputError
from nmfscope.limits import variable
from nmfscope.solvers.rules import load_rules
from ui.text import plain


@cache
def _load() -> str:
    try:
        if path := os.environ.get(variable("rules")):
            load_rules(path)
    except InputError as error:
        return str(error)
    return ""


def offer_own_rules() -> None:
    if problem := _load():
        st.warning(f"{plain(problem)} Then start the server again.")
