"""A signalling gateway over TCP that shares load as osmo-stp does: round robin, by message.

It knows nothing of transaction IDs, SLS or segments, never notices a frozen ASP, and loses what it
had handed to one that dies.
"""

import logging
import socket
from collections import deque
from collections.abc import Callable, Mapping
from itertools import groupby
from operator import itemgetter
from typing import Final

import trio

from tcap_cluster._errors import OperatorError
from tcap_instance.events import EventType
from tcap_instance.m3ua.answerer import Answerer
from tcap_instance.m3ua.data import Writer
from tcap_instance.m3ua.endpoint import Profile
from tcap_instance.m3ua.messages import Message, Tag
from tcap_instance.msu import destination

QUEUE_MESSAGES: Final = 10_000  # held for an application server with no active ASP...
QUEUE_SECONDS: Final = 2.0  # ...for this long: T(r), RFC 4666 4.3.2
BACKLOG_OCTETS: Final = 1 << 24  # held for an ASP that does not read
ASSOCIATIONS_MAX: Final = 256

_READ_OCTETS: Final = 1 << 16
_DESTINATION: Final = itemgetter(slice(4, 8))  # of an MSU

_log = logging.getLogger("tcap_cluster.gateway")


def log_event(event: EventType, detail: str) -> None:
    """The `Report` of tools that have no metrics."""
    _log.warning("%s: %s", event.description, detail)


class _Association(Answerer):
    """One connected ASP. It goes by the INFO string of its ASPUP, or else by its address."""

    def __init__(self, connection: socket.socket, name: str, contexts: tuple[int, ...]) -> None:
        super().__init__(Profile(routing_contexts=contexts), log_event, 0)
        self.set_active(True, 0)
        self.name = name
        self.contexts = contexts[:1]  # the application servers that it serves
        self.connection = connection
        self._backlog = bytearray()
        self._blocked = trio.Event()

    def _on_up(self, message: Message, now_ms: int) -> None:
        info = message.parameters.get(Tag.INFO_STRING, b"")
        self.name = info.decode(errors="replace") or self.name
        super()._on_up(message, now_ms)

    def _on_active(self, message: Message, now_ms: int) -> None:
        super()._on_active(message, now_ms)
        named = message.words(Tag.ROUTING_CONTEXT)
        if named:
            self.contexts = tuple(named)
        self.writer = Writer(next(iter(named), None), None)

    def write(self, octets: bytes) -> bool:
        """Write now what the kernel takes, and the rest later. False if there is no room."""
        if not self._backlog:
            octets = octets[self._write_some(octets) :]
        elif len(self._backlog) + len(octets) > BACKLOG_OCTETS:
            return False
        if octets:
            self._backlog += octets
            self._blocked.set()
        return True

    async def write_backlog(self) -> None:
        while True:
            await self._blocked.wait()
            while self._backlog:
                await trio.lowlevel.wait_writable(self.connection)
                del self._backlog[: self._write_some(self._backlog)]
            self._blocked = trio.Event()

    def _write_some(self, octets: bytes | bytearray) -> int:
        try:
            return self.connection.send(octets)
        except BlockingIOError:
            return 0
        except OSError:
            return len(octets)  # the reader takes in what the ASP last sent, then finds it gone


class _Server:
    """An application server: the ASPs of one routing context."""

    def __init__(self) -> None:
        self.active: list[_Association] = []
        self.turn = 0
        self.queue: deque[tuple[float, bytes]] = deque()


class Gateway:
    """`routes` gives each point code's routing context.

    Other traffic goes to `on_unrouted`, with the name of its sender and its point code.
    """

    _listener: socket.socket

    def __init__(
        self, routes: Mapping[int, int], on_unrouted: Callable[[str, int, list[bytes]], None]
    ) -> None:
        self.dropped = 0
        self._routes = dict(routes)
        self._servers = {context: _Server() for context in routes.values()}
        self._on_unrouted = on_unrouted
        self._associations: list[_Association] = []

    def active(self) -> list[str]:
        """The names of the active ASPs."""
        return [each.name for each in self._associations if each.is_active()]

    def connected(self) -> list[str]:
        return [each.name for each in self._associations]

    def reaches(self, context: int) -> bool:
        return bool(self._servers[context].active)

    def send(self, context: int, msus: list[bytes]) -> None:
        """Deal these out to the active ASPs of an application server."""
        server = self._servers[context]
        count = len(server.active)
        if not count:
            self._expire(server)
            kept = msus[: QUEUE_MESSAGES - len(server.queue)]
            self.dropped += len(msus) - len(kept)
            server.queue.extend([(trio.current_time() + QUEUE_SECONDS, msu) for msu in kept])
            return
        for offset in range(min(count, len(msus))):
            self._deliver(server.active[(server.turn + offset) % count], msus[offset::count])
        server.turn = (server.turn + len(msus)) % count

    def send_to(self, name: str, msus: list[bytes]) -> bool:
        """Give these to one ASP, out of turn. False if it is not active here."""
        for association in self._associations:
            if association.name == name and association.is_active():
                self._deliver(association, msus)
                return True
        return False

    def listen(self, host: str, port: int) -> int:
        """Returns the port, which the kernel picks if it is 0."""
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            raise OperatorError(f"cannot listen on {host}:{port}: {error.strerror}") from None
        self._listener.setblocking(False)
        return int(self._listener.getsockname()[1])

    async def serve(self) -> None:
        """Accept associations, after `listen`. Cancelling this drops them all at once."""
        with self._listener as listener:
            async with trio.open_nursery() as nursery:
                while True:
                    await trio.lowlevel.wait_readable(listener)
                    try:
                        connection, address = listener.accept()
                    except (BlockingIOError, ConnectionError):
                        continue
                    if len(nursery.child_tasks) < ASSOCIATIONS_MAX:
                        nursery.start_soon(self._attend, connection, f"{address[0]}:{address[1]}")
                    else:
                        connection.close()

    async def _attend(self, connection: socket.socket, address: str) -> None:
        association = _Association(connection, address, tuple(self._servers))
        self._associations.append(association)
        try:
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(association.write_backlog)
                await self._read(association)
                nursery.cancel_scope.cancel()
        finally:
            connection.close()
            self._associations.remove(association)
            _log.info("%s is gone", association.name)
            self._regroup()

    async def _read(self, association: _Association) -> None:
        while association.failure is None:
            await trio.lowlevel.wait_readable(association.connection)
            try:
                chunk = association.connection.recv(_READ_OCTETS)
            except BlockingIOError:
                continue
            except OSError:
                return
            if not chunk:
                return
            state = association.state
            msus = association.receive(chunk, 0)
            if answers := association.take_output():
                association.write(b"".join(answers))
                self._regroup()
            if association.state is not state:
                _log.info("%s is %s", association.name, association.state)
            if msus:
                self._route(association.name, msus)
        _log.warning("%s: %s", association.name, association.failure)

    def _route(self, name: str, msus: list[bytes]) -> None:
        for _, run in groupby(msus, _DESTINATION):
            share = list(run)
            point_code = destination(share[0])
            if point_code in self._routes:
                self.send(self._routes[point_code], share)
            else:
                self._on_unrouted(name, point_code, share)

    def _regroup(self) -> None:
        for context, server in self._servers.items():
            server.active = [
                each for each in self._associations if each.is_active() and context in each.contexts
            ]
            if server.active and server.queue:
                self._expire(server)
                queued = [msu for _, msu in server.queue]
                server.queue.clear()
                self.send(context, queued)

    def _expire(self, server: _Server) -> None:
        while server.queue and server.queue[0][0] < trio.current_time():
            server.queue.popleft()
            self.dropped += 1

    def _deliver(self, association: _Association, msus: list[bytes]) -> None:
        if not association.write(association.writer.frame_all(msus)):
            self.dropped += len(msus)
