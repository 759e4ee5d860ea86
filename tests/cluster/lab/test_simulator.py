import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tcap_cluster._lab import simulator
from tcap_cluster._lab.errors import LabError
from tcap_cluster._lab.network import HOST, Network
from tcap_cluster._lab.remote import Remote
from tcap_instance.m3ua.asp import Asp
from tcap_instance.m3ua.endpoint import AspState, Profile
from tcap_replication.embedded import spawn, wait_until

GATEWAY = [sys.executable, "-m", "tcap_cluster", "gateway"]


def msu(number, point_code=2, octets=4):
    return bytes(4) + point_code.to_bytes(4) + b"\x03\0\0\0" + number.to_bytes(octets)


class Client:
    """An ASP on a blocking socket."""

    def __init__(self, port, name, context):
        self.socket = socket.create_connection((HOST, port), timeout=30)
        self.asp = Asp(Profile(routing_contexts=(context,), info=name), lambda *event: None, 0)
        self.heard = []

    def set_active(self, active):
        self.asp.set_active(active, 0)
        self.asp.tick(0)
        self._until(lambda: self.asp.state is (AspState.ACTIVE if active else AspState.INACTIVE))

    def send(self, msus):
        self.socket.sendall(self.asp.writer.frame_all(msus))

    def read(self, count):
        self._until(lambda: len(self.heard) >= count)
        heard, self.heard = self.heard, []
        return [int.from_bytes(each[12:]) for each in heard]

    def _until(self, condition):
        while not condition():
            self.socket.sendall(b"".join(self.asp.take_output()))
            chunk = self.socket.recv(1 << 16)
            assert chunk, "the gateway has closed the connection"
            self.heard += self.asp.receive(chunk, 0)


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def connect(port, name, context=1, active=True):
            client = Client(port, name, context)
            stack.enter_context(client.socket)
            client.set_active(active)
            return client

        yield connect


@pytest.fixture(scope="module")
def network():
    remote = Remote(Network)
    yield remote
    remote.close()


@pytest.fixture
def port(network):
    port = network.open_gateway(0)
    yield port
    if port in network.active():
        network.drop_gateway(port)


def test_messages_go_round_the_active_asps_however_they_are_batched(network, port, connect):
    a, b, c = (connect(port, name) for name in "abc")
    connect(port, "s", active=False)
    assert network.active() == {port: ["a", "b", "c"]}
    for batch in ([0], [1, 2, 3, 4], [5], [6, 7, 8]):
        network.send([msu(number) for number in batch], None)
    assert [each.read(3) for each in (a, b, c)] == [[0, 3, 6], [1, 4, 7], [2, 5, 8]]

    b.set_active(False)
    c.socket.close()
    wait_until(lambda: network.connected() == {"a", "b", "s"}, "c to be gone")
    network.send([msu(9), msu(10)], None)
    assert a.read(2) == [9, 10]


def test_a_message_can_be_aimed_and_an_answer_names_its_sender(network, port, connect):
    connect(port, "a")
    b = connect(port, "b")
    assert network.send([msu(1), msu(2)], "b")
    assert not network.send([msu(3)], "nobody")
    assert b.read(2) == [1, 2]
    b.send([msu(4, point_code=1)])
    assert wait_until(network.receive, "the answer") == ("b", msu(4, point_code=1))


def test_a_dropped_gateway_closes_its_associations_and_the_other_takes_all(network, port, connect):
    other = network.open_gateway(0)
    first, second = connect(port, "a"), connect(other, "a")
    network.send([msu(1), msu(2)], None)
    assert sorted(first.read(1) + second.read(1)) == [1, 2]
    network.drop_gateway(other)
    assert second.socket.recv(1) == b""
    network.send([msu(3), msu(4)], None)
    assert first.read(2) == [3, 4]


def test_a_peer_that_does_not_speak_m3ua_is_dropped_alone(network, port, connect):
    a = connect(port, "a")
    with socket.create_connection((HOST, port), timeout=30) as stranger:
        stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert stranger.recv(100) == b""
    network.send([msu(1)], None)
    assert a.read(1) == [1]


def test_an_asp_that_reads_late_gets_everything_in_order(network, port, connect):
    a = connect(port, "a")
    for start in range(0, 3000, 500):
        network.send([msu(number, octets=3000) for number in range(start, start + 500)], None)
    assert a.read(3000) == list(range(3000))


def test_the_queue_for_a_server_with_no_asp_is_short_and_bounded(monkeypatch):
    monkeypatch.setattr(simulator.trio, "current_time", lambda: now)
    gateway, now = simulator.Gateway({2: 1}, print), 0.0
    gateway.send(1, [msu(0)] * (simulator.QUEUE_MESSAGES + 5))
    assert gateway.dropped == 5
    now = simulator.QUEUE_SECONDS + 0.1
    gateway.send(1, [msu(0)])
    assert gateway.dropped == 5 + simulator.QUEUE_MESSAGES


def test_a_cut_proxy_holds_data_and_closes_until_it_is_mended(network):
    with socket.create_server((HOST, 0)) as server:
        port = network.open_proxy(server.getsockname()[1])
        with socket.create_connection((HOST, port), timeout=30) as near, server.accept()[0] as far:
            near.sendall(b"1")
            assert far.recv(1) == b"1"
            network.cut_proxy(port)
            near.sendall(b"2")
            near.close()
            far.settimeout(0.2)
            with pytest.raises(TimeoutError):
                far.recv(1)
            network.mend_proxy(port)
            far.settimeout(30)
            assert (far.recv(1), far.recv(1)) == (b"2", b"")


def test_an_error_in_the_network_process_reaches_the_caller(network):
    with pytest.raises(LabError, match="no load has been started"):
        network.tally()


def test_the_command_routes_between_application_servers(connect):
    argv = [*GATEWAY, "--listen", f"{HOST}:0", "--route", "7=70", "--route", "9=90"]
    with spawn(argv, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stdout.readline().removeprefix(f"tcp://{HOST}:"))
            caller, server = connect(port, "caller", 70), connect(port, "a", 90, active=False)
            caller.send([msu(1, 9), msu(2, 5), msu(3, 9), msu(4, 7)])
            assert caller.read(1) == [4]
            server.set_active(True)
            assert server.read(2) == [1, 3]
        finally:
            process.send_signal(signal.SIGTERM)
        assert "point code 5, which has no --route" in process.stderr.read()
    assert process.returncode == 0


def test_the_command_names_what_is_wrong():
    with socket.create_server((HOST, 0)) as taken:
        address = f"{HOST}:{taken.getsockname()[1]}"
        for flags, words in [
            (["--listen", address], f"cannot listen on {address}"),
            (["--listen", address, "--route", "2"], "--route '2' is not"),
        ]:
            done = subprocess.run([*GATEWAY, *flags], capture_output=True, text=True)
            assert (done.returncode, done.stderr.count("\n")) == (1, 1)
            assert words in done.stderr
