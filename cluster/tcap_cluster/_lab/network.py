"""The signalling network of a lab: gateways, and behind them the load and a scripted peer.

It runs as a process of its own, so that whoever steers it does not disturb its timing. It also
owns the lab's folder: it outlives its parent, however that dies, just long enough to remove it.
"""

import gc
import signal
import socket
import tempfile
from collections import deque
from typing import Final

import trio

from tcap_cluster._lab import remote
from tcap_cluster._lab.load import Load, envelopes
from tcap_cluster._lab.proxy import Proxy
from tcap_cluster._lab.simulator import Gateway, log_event
from tcap_cluster._lab.workload import Latency, Sample, Tally, Workload
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.layer import Sccp
from tcap_instance.sccp.options import SccpOptions

HOST: Final = "127.0.0.1"
PEER_POINT_CODE: Final = 1
CLUSTER_POINT_CODE: Final = 2
LOAD_POINT_CODE: Final = 1000
ROUTING_CONTEXT: Final = 1
CLUSTER_SSN: Final = 8
CALLER_SSN: Final = 6

_MAILBOX_MESSAGES: Final = 100_000


class Network:
    """Each public method can be called from the lab: see `remote`."""

    def __init__(self, nursery: trio.Nursery, folder: str) -> None:
        self._nursery = nursery
        self._folder = folder
        self._gateways: dict[int, tuple[Gateway, trio.CancelScope]] = {}  # by port
        self._turn = 0
        self._proxies: dict[int, Proxy] = {}  # by port
        self._mailbox: deque[tuple[str, bytes]] = deque(maxlen=_MAILBOX_MESSAGES)
        self._current: Load | None = None

    def folder(self) -> str:
        return self._folder

    # The gateways

    def open_gateway(self, port: int) -> int:
        """Start a gateway on this port, or on a free one if it is 0. Returns the port."""
        gateway = Gateway({CLUSTER_POINT_CODE: ROUTING_CONTEXT}, self._hear)
        port = gateway.listen(HOST, port)
        self._gateways[port] = gateway, trio.CancelScope()
        self._nursery.start_soon(self._serve, *self._gateways[port])
        return port

    def drop_gateway(self, port: int) -> None:
        """End a gateway without a word to anyone, with whatever it holds."""
        self._gateways.pop(port)[1].cancel()

    def active(self) -> dict[int, list[str]]:
        """The active nodes at each gateway."""
        return {port: gateway.active() for port, (gateway, _) in self._gateways.items()}

    def connected(self) -> set[str]:
        return {name for gateway, _ in self._gateways.values() for name in gateway.connected()}

    # The way to the store

    def open_proxy(self, target_port: int) -> int:
        """Start a proxy to this loopback port. Returns its own port."""
        listener = trio.socket.from_stdlib_socket(socket.create_server((HOST, 0)))
        port = int(listener.getsockname()[1])
        proxy = self._proxies[port] = Proxy(HOST, target_port)
        self._nursery.start_soon(trio.serve_listeners, proxy.relay, [trio.SocketListener(listener)])
        return port

    def cut_proxy(self, port: int) -> None:
        self._proxies[port].cut()

    def mend_proxy(self, port: int) -> None:
        self._proxies[port].mend()

    # The scripted peer

    def send(self, msus: list[bytes], node: str | None) -> bool:
        """To one node, or in turn. False if that node is not active."""
        if node is not None:
            return any(gateway.send_to(node, msus) for gateway, _ in self._gateways.values())
        self._share(msus)
        return True

    def receive(self) -> tuple[str, bytes] | None:
        """The oldest MSU that was not for the load, and the node that sent it."""
        return self._mailbox.popleft() if self._mailbox else None

    # The load

    def start_load(self, workload: Workload) -> None:
        if self._current is not None:
            self._current.close_books()
        sccp = Sccp(SccpOptions(point_code=LOAD_POINT_CODE), [CALLER_SSN], log_event)
        called = sccp.pack_address(Address(ssn=CLUSTER_SSN, point_code=CLUSTER_POINT_CODE))
        heads = envelopes(sccp, called, sccp.own_address(CALLER_SSN))
        self._current = Load(workload, heads, self._share)
        self._nursery.start_soon(self._current.run)

    def pace(self, rate: int, in_flight: int) -> None:
        self._load.generator.rate = rate
        self._load.generator.in_flight = in_flight

    def hold(self, held: int) -> None:
        """Change how many calls are kept open."""
        self._load.generator.held = held

    def mark(self, victim: str, lossy: bool) -> None:
        """Announce a fault. If it is lossy, requests may go unanswered until `heal`."""
        self._load.mark(victim, lossy)

    def brace(self) -> None:
        self._load.brace()

    def heal(self) -> None:
        self._load.judge.lossy = False

    def speakers(self) -> set[str]:
        """The nodes that have answered since the last mark."""
        return self._load.speakers

    def sweep(self) -> None:
        """Have `Tally.unswept` count the open dialogues down, as each is answered once more."""
        self._load.judge.start_sweep()

    def drain(self) -> None:
        """Open no more dialogues, and finish those that are open."""
        self._load.generator.draining = True

    def outstanding(self) -> int:
        """How many dialogues and answers a drain still waits for."""
        return self._load.outstanding()

    def is_drained(self) -> bool:
        return not self.outstanding()

    def tally(self) -> Tally:
        return self._load.tally()

    def close_books(self) -> Tally:
        """Stop the load, and give the final score."""
        return self._load.close_books()

    def measure(self) -> Latency:
        """The latencies since this was last called."""
        return self._load.measure()

    def timeline(self) -> list[Sample]:
        return list(self._load.samples)

    @property
    def _load(self) -> Load:
        if self._current is None:
            raise RuntimeError("no load has been started")
        return self._current

    async def _serve(self, gateway: Gateway, scope: trio.CancelScope) -> None:
        with scope:
            await gateway.serve()

    def _share(self, msus: list[bytes]) -> None:
        gateways = [gateway for gateway, _ in self._gateways.values()]
        if len(gateways) > 1:
            gateways = [each for each in gateways if each.reaches(ROUTING_CONTEXT)] or gateways
        count = len(gateways)
        for offset in range(min(count, len(msus))):
            gateways[(self._turn + offset) % count].send(ROUTING_CONTEXT, msus[offset::count])
        self._turn += len(msus)

    def _hear(self, node: str, point_code: int, msus: list[bytes]) -> None:
        if point_code == LOAD_POINT_CODE and self._current is not None:
            self._current.hear(node, msus)
        else:
            self._mailbox.extend([(node, msu) for msu in msus])


async def _run(folder: str) -> None:
    async with trio.open_nursery() as nursery:
        await remote.serve(Network(nursery, folder))
        nursery.cancel_scope.cancel()


def _main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(100_000, 10, 1_000_000)  # never walk a million open dialogues
    with tempfile.TemporaryDirectory(prefix="tcap-lab-", ignore_cleanup_errors=True) as folder:
        trio.run(_run, folder)


if __name__ == "__main__":
    _main()
