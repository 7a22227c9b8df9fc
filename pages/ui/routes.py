"""What the server answers beside Streamlit's pages."""

import re
import socket
from contextlib import suppress

from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from ui.visitors import VisitorCookie

_FRAMES = re.compile(r"/frames/([\w-]{22})$")  # under any base path


def _send_at_once(receive: Receive) -> None:
    """Streamlit leaves Nagle's algorithm on, so a reply's body waits 40 ms for its header to be acknowledged."""
    with suppress(AttributeError, OSError):  # under another server than Uvicorn, or on a Unix socket
        connection = receive.__self__.transport.get_extra_info("socket")  # type: ignore[attr-defined]
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class FrameRoute:
    """In front of Streamlit's own middleware, which would compress each frame's pictures a second time."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self.app
        if scope["type"] == "http" and (found := _FRAMES.search(scope["path"])):
            from ui.feed import next_frame  # and with it the engine, for which the first paint must not wait

            _send_at_once(receive)
            answer = await next_frame(found[1], Request(scope))
        await answer(scope, receive, send)


MIDDLEWARE = [Middleware(FrameRoute), Middleware(VisitorCookie)]
