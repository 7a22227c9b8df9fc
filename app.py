import sys
from pathlib import Path

import streamlit as st

sys.path.insert(0, str(Path(__file__).parent / "pages"))
from ui.handed import end_with_the_caller
from ui.routes import MIDDLEWARE

end_with_the_caller()
app = st.App("pages/shell.py", middleware=MIDDLEWARE)
