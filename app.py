import sys
from pathlib import Path

import streamlit as st

sys.path.insert(0, str(Path(__file__).parent / "pages"))
from ui.routes import MIDDLEWARE

app = st.App("pages/shell.py", middleware=MIDDLEWARE)
