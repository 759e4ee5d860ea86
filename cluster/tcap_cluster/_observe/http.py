"""A read-only HTTP server in threads of its own, so that it answers while the event loop stalls."""

import contextlib
import logging
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any, Final, NamedTuple

from tcap_cluster._errors import OperatorError

CONNECTIONS_MAX: Final = 16
CONNECTION_LIFETIME_S: Final = 10.0
POLL_S: Final = 0.5

_log = logging.getLogger("tcap_cluster.http")


class Reply(NamedTuple):
    """What a route answers."""

    status: HTTPStatus
    text: str
    content_type: str = "text/plain; charset=utf-8"


Routes = Mapping[str, Callable[[], Reply]]


def parse_address(address: str) -> tuple[str, int]:
    """The host and port of `HOST:PORT`. The host is never assumed, since it could be public."""
    host, _, port = address.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise OperatorError(f"--http takes HOST:PORT, such as 127.0.0.1:9464, not {address!r}")
    return host, int(port)


@contextlib.contextmanager
def serving(address: str, routes: Routes) -> Iterator[int]:
    """Serve the routes while the block runs. Gives the port."""
    host, port = parse_address(address)
    try:
        server = _Server(host, port, routes)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise OperatorError(f"cannot serve HTTP on {address}: {cause}") from error
    threading.Thread(target=server.serve_forever, args=[POLL_S], name="http", daemon=True).start()
    try:
        yield server.socket.getsockname()[1]
    finally:
        server.socket.shutdown(socket.SHUT_RDWR)  # ends the poll at once
        server.shutdown()
        server.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: "_Server"

    def do_GET(self) -> None:
        self.wfile.write(self._send_head())

    def do_HEAD(self) -> None:
        self._send_head()

    def _send_head(self) -> bytes:
        route = self.server.routes.get(self.path.partition("?")[0])
        if route is None:
            reply = Reply(HTTPStatus.NOT_FOUND, f"try {', '.join(self.server.routes)}\n")
        else:
            reply = route()
        body = reply.text.encode()
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # the client left, or was cut off
            super().handle()

    def version_string(self) -> str:
        return "tcap-cluster"

    def log_message(self, format: str, *args: object) -> None:
        _log.debug(format, *args)


class _Server(socketserver.ThreadingTCPServer):
    """When it is full the oldest connection goes, so idle clients cannot shut out a probe."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 4 * CONNECTIONS_MAX

    def __init__(self, host: str, port: int, routes: Routes) -> None:
        self.routes = routes
        self._deadlines_s: dict[socket.socket, float] = {}  # the oldest first
        self._slots = threading.Semaphore(2 * CONNECTIONS_MAX)  # also counts those cut off
        self.address_family, _, _, _, address = socket.getaddrinfo(host, port)[0]
        super().__init__((str(address[0]), port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        for connection in list(self._deadlines_s)[: -(CONNECTIONS_MAX - 1)]:
            self._cut_off(connection)
        self._deadlines_s[request] = time.monotonic() + CONNECTION_LIFETIME_S
        return self._slots.acquire(timeout=POLL_S)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        finally:
            self._deadlines_s.pop(request, None)
            self._slots.release()

    def service_actions(self) -> None:
        for connection, deadline_s in self._deadlines_s.copy().items():
            if time.monotonic() > deadline_s:
                self._cut_off(connection)

    def handle_error(self, request: Any, client_address: Any) -> None:
        _log.exception("a request failed")

    def _cut_off(self, connection: socket.socket) -> None:
        self._deadlines_s.pop(connection, None)
        with contextlib.suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
