"""A socket, plain or TLS, that is written without waiting.

A trio stream costs a scheduler pass for each write. Here `write` is one system call, and only what
the kernel does not take is left to a task. TLS runs over memory buffers, so the same holds for it.
"""

import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import trio

from tcap_replication.client.location import Address

_READ_BYTES = 256 * 1024


class Wire:
    """Methods that wait raise OSError when the connection is lost."""

    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._backlog = bytearray()
        self._backlogged = trio.Event()

    @property
    def backlog_bytes(self) -> int:
        return len(self._backlog)

    async def start(self) -> None:
        """Do what must precede the first write."""

    def write(self, data: bytes) -> None:
        sent = 0
        if not self._backlog:
            try:
                sent = self._socket.send(data, socket.MSG_NOSIGNAL)
            except OSError:
                sent = 0  # Full, or broken: `drain` finds out which.
            if sent == len(data):
                return
        self._backlog += memoryview(data)[sent:]
        self._backlogged.set()

    async def drain(self, on_progress: Callable[[], None]) -> NoReturn:
        """Send whatever `write` leaves over."""
        while True:
            await self._backlogged.wait()
            while self._backlog:
                await trio.lowlevel.wait_writable(self._socket)
                with suppress(BlockingIOError):
                    del self._backlog[: self._socket.send(self._backlog, socket.MSG_NOSIGNAL)]
                    on_progress()
            self._backlogged = trio.Event()

    async def read(self) -> bytes | memoryview:
        """What has arrived, which may be nothing. It is valid until the next read."""
        await trio.lowlevel.wait_readable(self._socket)
        try:
            count = self._socket.recv_into(self._buffer)
        except BlockingIOError:
            return b""
        if not count:
            raise ConnectionError("it closed the connection")
        return self._buffer[:count]

    def close(self) -> None:
        trio.lowlevel.notify_closing(self._socket)
        self._socket.close()


class TlsWire(Wire):
    def __init__(self, connected: socket.socket, context: ssl.SSLContext, host: str) -> None:
        super().__init__(connected)
        self._incoming = ssl.MemoryBIO()
        self._outgoing = ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_hostname=host)

    async def start(self) -> None:
        while True:
            try:
                self._tls.do_handshake()
            except ssl.SSLWantReadError:
                self._send_records()
                self._incoming.write(await super().read())
            else:
                return

    def write(self, data: bytes) -> None:
        self._tls.write(data)
        self._send_records()

    async def read(self) -> bytes:
        self._incoming.write(await super().read())
        pieces = []
        with suppress(ssl.SSLWantReadError):
            while piece := self._tls.read(16384):  # The largest record: RFC 8446, 5.1.
                pieces.append(piece)
        self._send_records()
        return b"".join(pieces)

    def _send_records(self) -> None:
        if self._outgoing.pending:
            super().write(self._outgoing.read())


async def dial(address: Address, tls: ssl.SSLContext | None) -> Wire:
    """Connect. trio resolves names in a thread, and turns Nagle's algorithm off."""
    if address.port:
        stream = await trio.open_tcp_stream(address.host, address.port)
    else:
        stream = await trio.open_unix_socket(address.host)
    connected = socket.socket(fileno=stream.socket.detach())
    connected.setblocking(False)
    return TlsWire(connected, tls, address.host) if tls else Wire(connected)


def describe(error: BaseException) -> str:
    """The root cause of a failed connection, in a few words."""
    if isinstance(error, BaseExceptionGroup):
        return describe(error.exceptions[0])
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({(error.reason or 'closed').lower().replace('_', ' ')})"
    if error.__cause__:
        return describe(error.__cause__)
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    return (getattr(error, "strerror", None) or str(error)).lower()
