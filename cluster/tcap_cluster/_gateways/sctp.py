"""Linux's one-to-one SCTP sockets (RFC 6458), through the standard library alone.

Option numbers and structure layouts are those of <linux/sctp.h>.
"""

import socket
import struct
from collections.abc import Callable
from typing import Any, Final

from tcap_cluster._gateways.options import SctpOptions
from tcap_cluster._gateways.transport import READ_OCTETS, Transport, describe
from tcap_instance.m3ua.data import MAX_MESSAGE_OCTETS, Writer
from tcap_instance.msu import SLS_AT

SocketAddress = tuple[Any, ...]

PROTOCOL: Final = 132  # also the level of its socket options

_RTOINFO: Final = 0
_ASSOCINFO: Final = 1
_INITMSG: Final = 2
_NODELAY: Final = 3
_PEER_ADDR_PARAMS: Final = 9
_EVENTS: Final = 11
_STATUS: Final = 14
_BINDX_ADD: Final = 100
_GET_PEER_ADDRS: Final = 108
_CONNECTX: Final = 110

_SNDRCV: Final = 1  # the ancillary data that names a stream and a payload protocol
_M3UA_PAYLOAD: Final = (3).to_bytes(4)  # the kernel passes it on as it is: network order
_HEARTBEAT_AND_SACK_DELAY: Final = 1 | 1 << 5

_MSG_NOTIFICATION: Final = 0x8000
_MSG_EOR: Final = int(socket.MSG_EOR)  # plain integers, as arithmetic on flags is slow
_MSG_NOSIGNAL: Final = int(socket.MSG_NOSIGNAL)
_ASSOC_CHANGE: Final = 0x8001
_PEER_ADDR_CHANGE: Final = 0x8002
_ASSOCIATION_ENDS: Final = {1: "the peer aborted, or stopped answering", 2: "the peer restarted"}
_PATH_STATES: Final = {0: True, 1: False, 3: True, 5: True}  # up, unreachable, added, confirmed
_PATH_REMOVED: Final = 2

_STATUS_FIELDS: Final = struct.Struct("=12xHH2xH156x")  # unacknowledged, missing, streams out
_READ_MESSAGES: Final = 256


def configure(fresh: socket.socket, options: SctpOptions) -> None:
    """Set up a socket before it connects or listens."""
    settings = {
        _NODELAY: struct.pack("=i", 1),
        _INITMSG: struct.pack("=HH4x", options.streams, 0xFFFF),
        _RTOINFO: struct.pack(
            "=4xIII", options.rto_initial_ms, options.rto_max_ms, options.rto_min_ms
        ),
        _ASSOCINFO: struct.pack("=4xH14x", options.association_retransmissions),
        _PEER_ADDR_PARAMS: struct.pack(
            "=132xIH4xII2x",
            options.heartbeat_ms,
            options.path_retransmissions,
            options.sack_delay_ms,
            _HEARTBEAT_AND_SACK_DELAY,
        ),
        _EVENTS: bytes((0, 1, 1)),  # not of data; of the association, and of its paths
    }
    for option, value in settings.items():
        fresh.setsockopt(PROTOCOL, option, value)


def bind_more(fresh: socket.socket, addresses: list[SocketAddress]) -> None:
    """Add addresses to a bound socket, on the port that it has."""
    port = fresh.getsockname()[1]
    for host, *_ in addresses:
        fresh.setsockopt(PROTOCOL, _BINDX_ADD, _pack_address((host, port)))


def connect_any(fresh: socket.socket, addresses: list[SocketAddress]) -> None:
    """Start to connect, by whichever of the peer's addresses answers."""
    fresh.setsockopt(PROTOCOL, _CONNECTX, b"".join(map(_pack_address, addresses)))


def _pack_address(address: SocketAddress) -> bytes:
    host, port = address[:2]
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    layout = "=H2s4s8x" if family == socket.AF_INET else "=H2s4x16s4x"
    return struct.pack(layout, family, port.to_bytes(2), socket.inet_pton(family, host))


def _unpack_address(octets: bytes, at: int) -> tuple[str, int]:
    """The host in a sockaddr, and where the sockaddr ends."""
    if struct.unpack_from("=H", octets, at)[0] == socket.AF_INET:
        return socket.inet_ntop(socket.AF_INET, octets[at + 4 : at + 8]), at + 16
    host = socket.inet_ntop(socket.AF_INET6, octets[at + 8 : at + 24])
    return host.removeprefix("::ffff:"), at + 28


def _on_stream(stream: int) -> list[tuple[int, int, bytes]]:
    return [(PROTOCOL, _SNDRCV, struct.pack("=H6x4s20x", stream, _M3UA_PAYLOAD))]


class SctpTransport(Transport):
    """Management on stream 0, and DATA on the others by SLS (RFC 4666 1.4.7)."""

    def __init__(self, connected: socket.socket, on_path: Callable[[str, bool], None]) -> None:
        super().__init__(connected)
        self._on_path = on_path
        data_streams = self._status()[2] - 1
        # A peer that grants a single stream leaves no choice but to share it.
        self._by_sls = [_on_stream(data_streams and 1 + sls % data_streams) for sls in range(256)]
        self._management = _on_stream(0)
        self._piece = b""
        self._paths: dict[str, bool] = {}
        listing = connected.getsockopt(PROTOCOL, _GET_PEER_ADDRS, 1024)
        at = 8
        for _ in range(struct.unpack_from("=4xI", listing)[0]):
            host, at = _unpack_address(listing, at)
            self._paths[host] = True

    def read(self) -> list[bytes]:
        messages: list[bytes] = []
        octets = 0
        try:
            for _ in range(_READ_MESSAGES):
                piece, _, flags, _ = self.socket.recvmsg(MAX_MESSAGE_OCTETS)
                if not piece:
                    raise ConnectionError("closed by the peer")
                if flags & _MSG_NOTIFICATION:
                    self._on_notification(piece)
                    continue
                octets += len(piece)
                self._piece += piece
                if len(self._piece) > MAX_MESSAGE_OCTETS:
                    raise ConnectionError(f"a message of over {MAX_MESSAGE_OCTETS} octets")
                if flags & _MSG_EOR:
                    messages.append(self._piece)
                    self._piece = b""
                if octets >= READ_OCTETS:
                    break
        except BlockingIOError:
            pass
        except OSError as error:
            self.ended = describe(error)
        return messages

    def write_management(self, message: bytes) -> bool:
        try:
            self.socket.sendmsg([message], self._management, _MSG_NOSIGNAL)
        except BlockingIOError:
            return False
        return True

    def write_data(self, writer: Writer, msus: list[bytes]) -> int:
        for written, msu in enumerate(msus):
            try:
                self.socket.sendmsg([writer.frame(msu)], self._by_sls[msu[SLS_AT]], _MSG_NOSIGNAL)
            except OSError as error:
                if written or isinstance(error, BlockingIOError):
                    return written  # a lasting error comes again with the next write
                raise
        return len(msus)

    def is_delivered(self) -> bool:
        # Streams are not ordered against each other: ASPIA would pass DATA that is being resent.
        return self._status()[0] == 0

    def is_drained(self) -> bool:
        # Likewise ASPIA ACK passes lost DATA, which shows as a gap in the sequence numbers.
        return self._status()[1] == 0 and super().is_drained()

    def paths(self) -> dict[str, bool]:
        return dict(self._paths)

    def _status(self) -> tuple[int, ...]:
        return _STATUS_FIELDS.unpack(self.socket.getsockopt(PROTOCOL, _STATUS, _STATUS_FIELDS.size))

    def _on_notification(self, notification: bytes) -> None:
        kind, state = struct.unpack_from("=H6xH", notification)
        if kind == _ASSOC_CHANGE and state in _ASSOCIATION_ENDS:
            raise ConnectionError(_ASSOCIATION_ENDS[state])
        if kind == _PEER_ADDR_CHANGE:
            host, _ = _unpack_address(notification, 8)
            (state,) = struct.unpack_from("=i", notification, 136)
            if state == _PATH_REMOVED:
                self._paths.pop(host, None)
            elif (up := _PATH_STATES.get(state)) is not None:
                if up != self._paths.get(host, True):
                    self._on_path(host, up)
                self._paths[host] = up
