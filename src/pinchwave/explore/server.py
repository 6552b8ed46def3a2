"""Bokeh's server, for this machine's own browser only."""

import asyncio
import contextlib
import errno
import socket
from collections.abc import Callable
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler, OutputTransform

from pinchwave.scenario import Scenario, ScenarioError

from .explorer import routing_warnings
from .page import Page

_ADDRESS = "127.0.0.1"
_USUAL_PORT = 5006  # Bokeh's
# The browser may load nothing from elsewhere, and no other page may frame this one. BokehJS needs inline code.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"


class _WithPolicy(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers["Content-Security-Policy"] = _POLICY
        return status_code, headers, chunk


class _LocalApplication(BokehTornado):  # type: ignore[misc]
    """Bokeh checks the origin of the WebSocket alone, and environment variables can widen that. This checks all."""

    def __init__(self, application: Application, port: int) -> None:
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in (_ADDRESS, "localhost")]
        super().__init__({"/": application}, extra_websocket_origins=self._hosts)
        self.add_transform(_WithPolicy)

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        if self._is_own(request.headers):
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})

    def _is_own(self, headers: HTTPHeaders) -> bool:
        """Whether the request names this server, and comes from its page or opens that page in a tab."""
        host = headers.get("Host", "").lower()
        # A script or an image on another site sends no Origin, but the browser says where the request is from.
        embedded = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        embedded = embedded and headers.get("Sec-Fetch-Dest") != "document"
        return host in self._hosts and headers.get("Origin", f"http://{host}") == f"http://{host}" and not embedded

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """BokehJS from this server, whatever BOKEH_RESOURCES says."""
        return Resources(mode="server", root_url="/", components=["bokeh", "bokeh-widgets"])


def serve(scenario: Scenario, name: str, port: int | None, announce: Callable[[str], None]) -> None:
    """Serve the page until Ctrl-C. `announce` gets its address once it answers. Each tab starts from `scenario`."""

    def fill(document: Document) -> None:
        Page(document, scenario, name)

    async def run(sockets: list[socket.socket]) -> None:
        bound_port = sockets[0].getsockname()[1]
        application = _LocalApplication(Application(FunctionHandler(fill)), bound_port)
        http = HTTPServer(application)
        http.add_sockets(sockets)
        BaseServer(IOLoop.current(), application, http).start()
        announce(f"http://{_ADDRESS}:{bound_port}/")
        try:
            await asyncio.Event().wait()
        finally:
            http.stop()

    with routing_warnings(), contextlib.suppress(KeyboardInterrupt):
        asyncio.run(run(_listen(port)))


def _listen(port: int | None) -> list[socket.socket]:
    try:
        return bind_sockets(_USUAL_PORT if port is None else port, _ADDRESS)
    except OSError as error:
        if port is None:
            return bind_sockets(0, _ADDRESS)
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise ScenarioError(f"port {port} {cause}; choose another, or leave out --port") from None
