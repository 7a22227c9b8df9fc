"""A busy run's frames reach the browser by a route of their own, as a pass of the page costs several drawings.

The browser asks for the newest frame once it has painted the last, so none queue up. These are plain
requests, which every proxy passes. Like the run's link, they need its id and steer nothing.
"""

import asyncio
import json
import time
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import Response

from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.jobs.registry import REGISTRY
from nmfscope.solvers.blas import single_threaded_blas
from nmfscope.solvers.frames import Frame
from ui.page_state import View
from ui.stages import Axes, parts_panels, stage_of, status_of

_FRAMES_A_SECOND = 150  # for all visitors together, which leaves the solvers a good core
_MOST_FOR_ONE = 40
_GAP_AT_FULL_SPEED = 1.0  # painting would take cores from the solver
_PATIENCE_SECONDS = 0.5  # without a new frame, after which the status goes out alone
_DRAWINGS_BYTES = 8 * 2**20

_drawings: OrderedDict[object, str] = OrderedDict()  # the latest, as JSON
_views: dict[str, View] = {}
# One thread, first come first served. More would only take turns at the interpreter's lock.
_painter = ThreadPoolExecutor(1, "nmfscope-painter")


def offer_feed(view: View, run: LiveRun, axes: Axes) -> dict[str, str] | None:
    """What the live view needs to fetch the frames of a run, while that is busy."""
    _views[view.kind] = view
    phase = _phase(run)
    query = urlencode({name: int(value) for name, value in axes._asdict().items()})
    return {"url": f"frames/{run.id}?{query}", "phase": phase} if phase else None


def _phase(run: LiveRun) -> str:
    """When this changes, more of the page is out of date than its live view."""
    return f"busy, with {len(run.notes)} notes" if run.busy else ""


async def next_frame(identifier: str, request: Request) -> Response:
    """The run's newest frame, once that is another than the iteration `after`."""
    run, query = REGISTRY.find(identifier), request.query_params
    if not isinstance(run, LiveRun) or not (view := _views.get(run.plan.data.kind)):
        return Response("This server shows no such run.", 404)
    gap = max(1 / _MOST_FOR_ONE, REGISTRY.count_busy() / _FRAMES_A_SECOND)
    after, until = query.get("after"), time.monotonic() + _PATIENCE_SECONDS
    while run.busy and (not run.frame or str(run.frame.iteration) == after) and time.monotonic() < until:
        await asyncio.sleep(gap / 5)
    axes = Axes(*(query.get(name) == "1" for name in Axes._fields))
    content = await asyncio.wrap_future(_painter.submit(_reply, view, run, axes, after, gap))
    return Response(content, media_type="application/json", headers={"cache-control": "no-store"})


def _reply(view: View, run: LiveRun, axes: Axes, after: str | None, gap: float) -> str:
    """Its "gap" is the least time from one request to the next. Its "parts" are the stage's last column."""
    frame, phase = run.frame, _phase(run)
    stage: dict[str, Any] | None
    parts = "null"
    if not phase:  # the page draws a run at rest, and losslessly
        stage, gap = None, _PATIENCE_SECONDS
    elif frame is None or str(frame.iteration) == after:
        stage = {"status": status_of(run, frame)}
    else:
        stage, parts = stage_of(view, run, frame, axes, [])._asdict(), _drawn_once(view, run, frame)
        gap = _GAP_AT_FULL_SPEED if run.pace is Pace.FULL else gap
    return f'{{"phase":"{phase}","gap":{gap},"stage":{_json(stage)},"parts":{parts}}}'


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _drawn_once(view: View, run: LiveRun, frame: Frame) -> str:
    """For a run's guests, and for identical runs. Only the painter's thread comes here."""
    key = run.iterates, frame.iteration, tuple(run.names)
    if key not in _drawings:
        while sum(map(len, _drawings.values())) > _DRAWINGS_BYTES:
            _drawings.popitem(last=False)
        with single_threaded_blas():
            _drawings[key] = _json(parts_panels(view, run, frame, still=False))
    return _drawings[key]
