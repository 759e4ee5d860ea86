"""One connection with one peer: its M3UA endpoint, its reader, and the output that waits.

Output goes straight to the kernel. Only what finds no room there joins the backlog, which a task
of its own writes out. Management goes ahead of the backlog's DATA.
"""

import time
from collections import deque
from contextlib import suppress
from itertools import islice
from typing import Final, Protocol

import trio

from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.status import Counters
from tcap_cluster._gateways.transport import Transport, describe
from tcap_instance.m3ua.endpoint import Endpoint
from tcap_instance.m3ua.routes import DestinationNews

MAX_WAITING_MANAGEMENT_OCTETS: Final = 1 << 18
MAX_ORIGINS: Final = 256

_WRITE_MESSAGES: Final = 512  # from the backlog, in one turn of the event loop
_LAST_READS_S: Final = 0.1


def now_ms() -> int:
    """The clock of the M3UA timers."""
    return time.monotonic_ns() // 1_000_000


class Owner(Protocol):
    """Whom an association tells what happens on it."""

    def changed(self, association: "Association") -> None:
        """Something that routing depends on has changed. May be called from inside `send`."""

    def received(self, msus: list[bytes], news: list[DestinationNews]) -> None:
        """What one read brought."""


class Association:
    """Lives from connection to disconnection."""

    def __init__(
        self,
        options: GatewayOptions,
        transport: Transport,
        endpoint: Endpoint,
        counters: Counters,
        owner: Owner,
    ) -> None:
        self.options = options
        self.transport = transport
        self.endpoint = endpoint
        self.active = False  # DATA may be sent
        self.behind = False  # the backlog has filled, and not yet shrunk to half
        self.stalled = False
        self.origins: set[bytes] = set()  # when listening: the OPCs heard here, as in an MSU
        self._counters = counters
        self._owner = owner
        self._wanted = False
        self._leave_by_ms: int | None = None
        self._failure: str | None = None
        self._scope = trio.CancelScope()
        self._management: deque[bytes] = deque()
        self._management_octets = 0
        self._backlog: deque[bytes] = deque()
        self._backlog_octets = 0
        self._blocked = False  # the writer task has taken over
        self._writer_wanted = trio.Event()

    async def run(self) -> str:
        """Serve the connection until it ends, and say why it did."""
        try:
            with self._scope:
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(self._write_backlog)
                    await self._read()
                    self._scope.cancel()
        finally:
            with trio.move_on_after(_LAST_READS_S, shield=True):
                await self._close()
        return self._failure or ""

    def send(self, msus: list[bytes]) -> list[bytes]:
        """Take these. Any are given back only if the association has ceased to be usable."""
        if not self._blocked:
            try:
                written = self.transport.write_data(self.endpoint.writer, msus)
            except OSError as error:
                self._fail(describe(error))
                return msus
            self._counters.sent += written
            if written == len(msus) and not self.transport.remainder:
                return []
            msus = msus[written:]
            self._block()
        for taken, msu in enumerate(msus):
            if self._backlog_octets >= self.options.max_backlog_octets:
                self.behind = True
                self._owner.changed(self)
                return msus[taken:]
            self._backlog.append(msu)
            self._backlog_octets += len(msu)
        return []

    def set_active(self, active: bool) -> None:
        """Ask for traffic or for none. The request for none follows the DATA already written."""
        self._wanted = active
        self._leave_by_ms = None if active else now_ms() + self.options.ack_timeout_ms
        if active:
            self.endpoint.set_active(True, now_ms())
        self._leave_if_due()
        self._follow_endpoint()

    def tick(self) -> None:
        """Run the timers."""
        self._leave_if_due()
        self.endpoint.tick(now_ms())
        self._follow_endpoint()

    def is_quiet(self) -> bool:
        """Whether no DATA can still come."""
        try:
            return not self._wanted and self.endpoint.is_quiet() and self.transport.is_drained()
        except OSError:
            return False  # it is about to end, and may hold unread messages until then

    def backlog_octets(self) -> int:
        """How much output has not reached the kernel."""
        return self._backlog_octets + len(self.transport.remainder)

    def take_backlog(self) -> list[bytes]:
        """Remove the MSUs of which nothing has been written."""
        msus = list(self._backlog)
        self._backlog.clear()
        self._shrink_backlog(self._backlog_octets)
        return msus

    async def _read(self) -> None:
        transport, endpoint = self.transport, self.endpoint
        while transport.ended is None and endpoint.failure is None:
            # Waiting before every read gives the other tasks their turn during a flood.
            await trio.lowlevel.wait_readable(transport.socket)
            if received := transport.read():
                msus = endpoint.receive(received, now_ms())
                self._counters.received += len(msus)
                if self.options.listen:
                    self._learn_origins(msus)
                self._follow_endpoint()
                self._owner.received(msus, endpoint.take_news())
        self._fail(transport.ended or "")

    def _learn_origins(self, msus: list[bytes]) -> None:
        new = {msu[:4] for msu in msus} - self.origins
        if new and len(self.origins) < MAX_ORIGINS:
            self.origins.update(islice(new, MAX_ORIGINS - len(self.origins)))
            self._owner.changed(self)

    def _leave_if_due(self) -> None:
        if self._leave_by_ms is None:
            return
        with suppress(OSError):  # the reader will find that the connection has failed
            if now_ms() >= self._leave_by_ms or self.transport.is_delivered():
                self._leave_by_ms = None
                self.endpoint.set_active(False, now_ms())

    def _follow_endpoint(self) -> None:
        """Write what the endpoint has to say, and pass on any change of its state."""
        if output := self.endpoint.take_output():
            self._management += output
            self._management_octets += sum(map(len, output))
            if not self._blocked:
                self._flush()
            if self._management_octets > MAX_WAITING_MANAGEMENT_OCTETS:
                self._fail("the peer asks for answers, and does not read them")
        if self.endpoint.failure is not None:
            self._fail(self.endpoint.failure)
        elif self.endpoint.closing and not self._blocked:
            self.transport.end_output()
        active = self._wanted and self._failure is None and self.endpoint.is_active()
        if active != self.active:
            self.active = active
            self._owner.changed(self)

    def _block(self) -> None:
        self._blocked = True
        self._writer_wanted.set()

    async def _write_backlog(self) -> None:
        stall_s = self.options.stall_ms / 1000
        while self._failure is None:
            await self._writer_wanted.wait()
            self._writer_wanted = trio.Event()
            deadline = trio.current_time() + stall_s
            while self._blocked and self._failure is None:
                with trio.move_on_at(deadline):
                    await trio.lowlevel.wait_writable(self.transport.socket)
                if self._flush():
                    deadline = trio.current_time() + stall_s
                elif self._blocked and trio.current_time() >= deadline:
                    self.stalled = True
                    self._fail(f"the peer has read nothing for {self.options.stall_ms} ms")

    def _flush(self) -> bool:
        """Write some of what waits. True if the kernel took anything."""
        transport = self.transport
        before = self.backlog_octets(), self._management_octets
        try:
            while transport.write_remainder() and self._management:
                if not transport.write_management(self._management[0]):
                    break
                self._management_octets -= len(self._management.popleft())
            if self._backlog and self.active and not (transport.remainder or self._management):
                msus = list(islice(self._backlog, _WRITE_MESSAGES))
                written = transport.write_data(self.endpoint.writer, msus)
                self._counters.sent += written
                self._shrink_backlog(sum(len(self._backlog.popleft()) for _ in range(written)))
        except OSError as error:
            self._fail(describe(error))
        self._blocked = False
        if transport.remainder or self._management or self._backlog:
            self._block()
        return before != (self.backlog_octets(), self._management_octets)

    def _shrink_backlog(self, octets: int) -> None:
        self._backlog_octets -= octets
        if self.behind and self._backlog_octets <= self.options.max_backlog_octets // 2:
            self.behind = False
            self._owner.changed(self)

    def _fail(self, reason: str) -> None:
        if self._failure is not None:
            return
        self._failure = self.endpoint.failure or reason
        self._scope.deadline = trio.current_time() + _LAST_READS_S  # for what has already arrived
        self.active = False
        self._owner.changed(self)

    async def _close(self) -> None:
        self.active = False
        self._owner.changed(self)
        if self._failure is not None or self._blocked:
            self.transport.abort()  # lest the kernel deliver stale messages much later
            return
        with self.transport.socket, suppress(OSError):
            if self.transport.is_delivered():  # or else the farewell could pass DATA
                self.endpoint.leave()
                for message in self.endpoint.take_output():
                    self.transport.write_management(message)
                    # An answer left unread would turn the close into an abort, and an alarm.
                    await trio.lowlevel.wait_readable(self.transport.socket)
                    self.transport.read()
