import sys
from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

sys.path.insert(0, str(Path(__file__).parent / "pages"))
from ui.visitors import VisitorCookie

app = st.App("pages/shell.py", middleware=[Middleware(VisitorCookie)])
