"""Pools under test, and gateways for them to talk to, all on loopback in one event loop."""

import functools
import inspect
import socket

import trio

from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.pool import GatewayPool
from tcap_instance.m3ua.answerer import Answerer
from tcap_instance.m3ua.endpoint import Profile
from tcap_instance.m3ua.messages import decode
from tests.support import PATIENCE_S, until


def in_trio(test):
    """Runs an async test, and gives it a nursery that is cancelled when it ends."""

    async def main(arguments):
        with trio.fail_after(2 * PATIENCE_S):
            async with trio.open_nursery() as nursery:
                await test(nursery, **arguments)
                nursery.cancel_scope.cancel()

    @functools.wraps(test)
    def run(**arguments):
        trio.run(main, arguments)

    signature = inspect.signature(test)
    run.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
    return run


class Node:
    """A pool, and all that it has passed up."""

    def __init__(self, *gateways, name="a"):
        self.msus, self.reads, self.destinations, self.events, self.management = [], [], [], [], []
        self.pool = GatewayPool(
            gateways,
            name,
            self._on_data,
            lambda network, *news: self.destinations.append(news),
            lambda event, detail: self.events.append((event, detail)),
            lambda outbound, octets: self.management.append((outbound, octets)),
        )
        self.scope = trio.CancelScope()

    @classmethod
    async def start(cls, nursery, *gateways, name="a", active=True, wait=True):
        node = cls(*gateways, name=name)
        node.pool.set_active(active)
        await nursery.start(node._run)
        if wait:
            await node.reach(*["active" if active else "inactive"] * len(gateways))
        return node

    async def reach(self, *states):
        await until(lambda: tuple(each.state for each in self.pool.status()) == states)

    def send(self, msus):
        self.pool.send("default", msus)

    def details(self, event):
        return [detail for each, detail in self.events if each is event]

    def dropped(self):
        return {reason: count for reason, count in self.pool.dropped.items() if count}

    async def _run(self, task_status):
        with self.scope:
            await self.pool.run(task_status)

    def _on_data(self, network, msus):
        self.reads.append((network, len(msus)))
        self.msus += msus


class FakeGateway:
    """A TCP gateway for one ASP at a time, that can be told to misbehave."""

    def __init__(self):
        self.socket = trio.socket.socket()
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        self.msus, self.heard, self.peers = [], [], []
        self.answers = True
        self.last_words = b""  # written once the ASP has closed its half
        self._reading = trio.Event()
        self._reading.set()
        self._writing = trio.Lock()

    @classmethod
    async def start(cls, nursery, listening=True):
        gateway = cls()
        await gateway.socket.bind(("127.0.0.1", 0))
        gateway._nursery = nursery
        if listening:
            gateway.listen()
        else:
            nursery.start_soon(gateway._keep_port)
        return gateway

    def options(self, **changes):
        address = f"tcp://127.0.0.1:{self.socket.getsockname()[1]}"
        usual = {"address": address, "routing_context": 1, "heartbeat_ms": 0, "reconnect_ms": 50}
        return GatewayOptions(**usual | {"stall_ms": 600_000} | changes)

    def listen(self):
        self.socket.listen()
        self._nursery.start_soon(self._serve)

    def stop_reading(self):
        self._reading = trio.Event()

    def resume_reading(self):
        self._reading.set()

    async def write(self, octets):
        async with self._writing:
            await self.stream.send_all(octets)

    async def answer(self):
        await self.write(b"".join(self.end.take_output()))

    def hang_up(self):
        self.stream.socket.close()

    async def _keep_port(self):
        with self.socket:
            await trio.sleep_forever()

    async def _serve(self):
        with self.socket:
            while True:
                connected, peer = await self.socket.accept()
                self.peers.append(peer)
                self.stream = trio.SocketStream(connected)
                self.end = Answerer(Profile(), lambda event, detail: None, 0)
                self.end.tap = self._tap
                self.end.set_active(True, 0)
                with connected:
                    await self._converse()

    async def _converse(self):
        try:
            async for chunk in self.stream:
                await self._reading.wait()
                self.msus += self.end.receive(bytes(chunk), 0)
                if self.answers:
                    await self.answer()
            await self.write(self.last_words)
        except (trio.BrokenResourceError, trio.ClosedResourceError):
            pass

    def _tap(self, outbound, octets):
        if not outbound:
            self.heard.append(decode(octets))
