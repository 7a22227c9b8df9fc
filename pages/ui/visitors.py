"""Gives each browser a secret by which its runs know it. A run's link then shows the run, but steers nothing."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

COOKIE = "nmfscope_visitor"


class VisitorCookie:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = (
                    f"{COOKIE}={secrets.token_urlsafe(16)}; Path=/; HttpOnly; SameSite=Lax; Max-Age=2592000"
                )
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        request = HTTPConnection(scope) if scope["type"] == "http" else None
        # Only with a page itself: its scripts are fetched side by side, and each would get another secret.
        is_new = (
            request and COOKIE not in request.cookies and "text/html" in request.headers.get("accept", "")
        )
        await self.app(scope, receive, with_cookie if is_new else send)
