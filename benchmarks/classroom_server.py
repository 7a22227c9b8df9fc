"""The dashboard, with one more route by which classroom.py reads a finished run's factors."""

import hashlib
import sys
from pathlib import Path

import streamlit as st
from starlette.responses import PlainTextResponse
from starlette.routing import Route

sys.path.insert(0, str(Path(__file__).parents[1] / "pages"))

from nmfscope.jobs.registry import REGISTRY
from ui.routes import MIDDLEWARE


def fingerprint(request):
    result = REGISTRY.find(request.path_params["run"]).result
    return PlainTextResponse(hashlib.sha256(result.W.tobytes() + result.H.tobytes()).hexdigest())


app = st.App(
    Path(__file__).parents[1] / "pages" / "shell.py",
    routes=[Route("/fingerprint/{run}", fingerprint)],
    middleware=MIDDLEWARE,
)
