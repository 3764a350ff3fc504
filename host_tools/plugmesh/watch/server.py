"""Serves the page, its data and the metrics. Nothing here can change a fleet."""

import gzip
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from ipaddress import ip_address
from socketserver import TCPServer
from typing import Any
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, generate_latest

from plugmesh.errors import InputError
from plugmesh.watch.metrics import FleetCollector
from plugmesh.watch.view import View

_PAGE_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class WatchServer(ThreadingHTTPServer):
    """Takes its port when built, so that a port in use fails a command before anything starts."""

    request_queue_size = 64

    def __init__(self, host: str, port: int) -> None:
        # A content type and a body, by path.
        self.routes: dict[str, tuple[str, Callable[[], bytes]]] = {}
        self._host = host
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except (OSError, TypeError) as error:
            raise InputError(
                f"Cannot serve on {host}, port {port}: {getattr(error, 'strerror', error)}. "
                "Give another --host or --port."
            ) from None
        self._address = ip_address(self.socket.getsockname()[0])
        self.is_loopback = self._address.is_loopback

    @property
    def url(self) -> str:
        host = socket.gethostname() if self._address.is_unspecified else self._host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    @contextmanager
    def showing(self, view: View) -> Iterator[None]:
        self.routes = _routes(view)
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()
            self.server_close()

    def answers_to(self, host_header: str) -> bool:
        """Any web site can point a name of its own at this machine, and so read the page."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        try:
            return ip_address(name).is_loopback or not self.is_loopback
        except ValueError:
            machine = socket.gethostname().lower()
            own = () if self.is_loopback else (machine, f"{machine}.local")
            return name in ("localhost", self._host.lower(), *own)

    def server_bind(self) -> None:
        # HTTPServer's own looks up the host's name, which can stall on a machine that is offline.
        TCPServer.server_bind(self)

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A closed tab is no news.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


def _routes(view: View) -> dict[str, tuple[str, Callable[[], bytes]]]:
    registry = CollectorRegistry()
    registry.register(FleetCollector(view.status))
    routes: dict[str, tuple[str, Callable[[], bytes]]] = {
        "/layout.json": ("application/json", view.layout_json),
        "/state.json": ("application/json", view.state_json),
        "/metrics": ("text/plain; version=0.0.4", lambda: generate_latest(registry)),
    }
    for file in (files("plugmesh.watch") / "page").iterdir():
        if kind := _PAGE_TYPES.get(file.name.rpartition(".")[2]):
            routes[f"/{file.name.removesuffix('index.html')}"] = (kind, file.read_bytes)
    return routes


class _Handler(BaseHTTPRequestHandler):
    server: WatchServer
    timeout = 30

    def do_GET(self) -> None:
        route = self.server.routes.get(self.path.partition("?")[0])
        if not self.server.answers_to(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN, explain="Use the address that plugmesh printed")
        elif route is None:
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            self._send(route[0], route[1]())

    def log_message(self, format: str, *arguments: Any) -> None:
        """The page asks every second."""

    def _send(self, content_type: str, body: bytes) -> None:
        headers = _HEADERS | {"Content-Type": f"{content_type}; charset=utf-8"}
        if "gzip" in self.headers.get("Accept-Encoding", ""):
            body = gzip.compress(body, compresslevel=1)
            headers["Content-Encoding"] = "gzip"
        self.send_response(HTTPStatus.OK)
        for name, value in (headers | {"Content-Length": str(len(body))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
