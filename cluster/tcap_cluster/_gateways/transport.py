"""M3UA over a connected, non-blocking socket. No call here waits."""

import socket
import struct
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Final

from tcap_instance.m3ua.data import Writer

READ_OCTETS: Final = 1 << 16  # the most that one turn of the event loop takes from one peer


def describe(error: OSError) -> str:
    """An error in words, without its number."""
    return error.strerror or str(error)


class Transport(ABC):
    """Once the connection has failed, `read` sets `ended` and the others may raise OSError."""

    def __init__(self, connected: socket.socket) -> None:
        self.socket = connected
        self.ended: str | None = None  # why
        self.remainder = b""  # of a message that the kernel took only in part

    @abstractmethod
    def read(self) -> bytes | list[bytes]:
        """What has arrived, if anything: octets of a stream, or whole messages."""

    @abstractmethod
    def write_management(self, message: bytes) -> bool:
        """Write one message. False if there was no room."""

    @abstractmethod
    def write_data(self, writer: Writer, msus: list[bytes]) -> int:
        """Write as many of these as there is room for, and say how many."""

    def write_remainder(self) -> bool:
        """Go on with a message written in part. True once nothing is left of it."""
        if self.remainder:
            self.remainder = self.remainder[self._write(self.remainder) :]
        return not self.remainder

    def is_delivered(self) -> bool:
        """Whether a management message written now would arrive after all DATA written so far."""
        return True

    def is_drained(self) -> bool:
        """Whether all that the peer sent before the last message we read has been read too."""
        with suppress(OSError):
            return not self.socket.recv(1, socket.MSG_PEEK)
        return True

    def paths(self) -> dict[str, bool]:
        """Each address of a peer that can have several, and whether it answers."""
        return {}

    def end_output(self) -> None:
        """Close our half. Unlike `abort`, this lets the peer deliver all that it has written."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_WR)

    def abort(self) -> None:
        """Close, and have the kernel discard what it has not sent."""
        with suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.socket.close()

    def _write(self, octets: bytes) -> int:
        try:
            return self.socket.send(octets, socket.MSG_NOSIGNAL)
        except BlockingIOError:
            return 0


class TcpTransport(Transport):
    """Messages end to end, with one system call for a batch."""

    def __init__(self, connected: socket.socket) -> None:
        super().__init__(connected)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self) -> bytes:
        try:
            chunk = self.socket.recv(READ_OCTETS)
        except BlockingIOError:
            return b""
        except OSError as error:
            self.ended = describe(error)
            return b""
        if not chunk:
            self.ended = "closed by the peer"
        return chunk

    def write_management(self, message: bytes) -> bool:
        written = self._write(message)
        if written:
            self.remainder = message[written:]
        return written > 0

    def write_data(self, writer: Writer, msus: list[bytes]) -> int:
        octets = writer.frame_all(msus)
        written = self._write(octets)
        if written == len(octets):
            return len(msus)
        begun = end = 0
        while end < written:
            end += int.from_bytes(octets[end + 4 : end + 8])
            begun += 1
        self.remainder = octets[written:end]
        return begun
