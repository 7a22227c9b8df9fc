"""Downloads of a result."""

import re

from nmfscope.runs.result import Result
from ui.bench import Bench


def download_name(result: Result, ending: str) -> str:
    stem = re.sub(r"\W+", "-", result.data.name.lower()).strip("-")[:60] or "run"
    return f"{stem}-rank-{len(result.H)}{ending}"


def export_controls(result: Result, bench: Bench) -> None:
    pass
