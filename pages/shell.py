"""Navigation and theme."""

import logging
from pathlib import Path

import streamlit as st

from nmfscope.errors import InputError
from nmfscope.runs.warming import warm_in_background
from ui.interpreter import tune_interpreter
from ui.site import DATA_PAGES, LESSONS
from ui.text import plain

HERE = Path(__file__).parent

tune_interpreter()
st.set_page_config(page_icon=str(HERE / "pictures" / "icon.svg"), layout="wide", initial_sidebar_state=350)
st.html(HERE / "ui" / "style.css")
entries = [*DATA_PAGES.values(), *LESSONS]
pages = [st.Page(entry.script, title=entry.title, url_path=entry.path) for entry in entries]
page = st.navigation([st.Page("home.py", title="Home", default=True), *pages], position="top")
st.set_page_config(page_title=f"{page.title} · NMF Scope")
try:
    page.run()
except InputError as error:
    st.error(plain(error))
except Exception as error:
    logging.getLogger("nmfscope").exception("A page failed")
    st.error(
        f"This part of the page failed ({plain(f'{type(error).__name__}: {error}')}). Your data and your run "
        "are kept: change the last setting back, or reload. The server's log has the details."
    )
warm_in_background()
