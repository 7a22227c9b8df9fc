"""The dashboard, with one more route by which classroom.py reads a finished run's factors."""

import hashlib
from pathlib import Path

import streamlit as st
from starlette.responses import PlainTextResponse
from starlette.routing import Route

from nmfscope.jobs.registry import REGISTRY


def fingerprint(request):
    result = REGISTRY.find(request.path_params["run"]).result
    return PlainTextResponse(hashlib.sha256(result.W.tobytes() + result.H.tobytes()).hexdigest())


app = st.App(
    Path(__file__).parents[1] / "pages" / "shell.py", routes=[Route("/fingerprint/{run}", fingerprint)]
)
