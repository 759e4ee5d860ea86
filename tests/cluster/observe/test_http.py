import contextlib
import socket
from http import HTTPStatus
from http.client import HTTPConnection

import pytest

from tcap_cluster._errors import OperatorError
from tcap_cluster._observe import http

ROUTES = {"/healthz": lambda: http.Reply(HTTPStatus.OK, "fine\n")}


@pytest.fixture
def port():
    with http.serving("127.0.0.1:0", ROUTES) as port:
        yield port


def request(port, path, method="GET"):
    with contextlib.closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request(method, path)
        reply = connection.getresponse()
        return reply.status, reply.read()


def test_it_only_reads(port):
    assert request(port, "/healthz?verbose") == (200, b"fine\n")
    assert request(port, "/healthz", "HEAD") == (200, b"")
    assert request(port, "/") == (404, b"try /healthz\n")
    assert request(port, "/healthz", "POST")[0] == 501


def test_idle_connections_are_bounded_and_do_not_shut_out_a_probe(port, monkeypatch):
    monkeypatch.setattr(http, "CONNECTION_LIFETIME_S", 600)
    with contextlib.ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", port), 30))
            for _ in range(3 * http.CONNECTIONS_MAX)
        ]
        assert request(port, "/healthz")[0] == 200
        for connection in idle[: -http.CONNECTIONS_MAX]:
            assert connection.recv(1) == b""


def test_a_request_that_never_ends_is_cut_off(port, monkeypatch):
    monkeypatch.setattr(http, "CONNECTION_LIFETIME_S", 0.05)
    with socket.create_connection(("127.0.0.1", port), 30) as connection:
        connection.sendall(b"GET /hea")
        assert connection.recv(1) == b""


def test_a_port_in_use_is_named(port):
    with (
        pytest.raises(OperatorError, match=f"127.0.0.1:{port}: Address already in use"),
        http.serving(f"127.0.0.1:{port}", ROUTES),
    ):
        pass


@pytest.mark.parametrize("address", ["9464", ":9464", "[]:9464", "localhost", "localhost:65536"])
def test_the_host_is_never_assumed(address):
    with pytest.raises(OperatorError, match="HOST:PORT"):
        http.parse_address(address)


def test_an_ipv6_host_is_in_brackets():
    assert http.parse_address("[::1]:9464") == ("::1", 9464)
