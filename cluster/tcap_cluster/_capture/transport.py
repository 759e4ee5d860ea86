"""From a captured frame, through IP, to the messages that SCTP or TCP carried."""

import struct
from collections.abc import Iterator
from typing import Final, TypeVar

from tcap_instance.errors import DecodeError

M2UA: Final = 2
M3UA: Final = 3
M2PA: Final = 5
DATAGRAM: Final = -1  # not a payload protocol of SCTP: the content of a UDP packet

_BY_PORT: Final = {2904: M2UA, 2905: M3UA, 3565: M2PA}
_TCP: Final = 6
_UDP: Final = 17
_SCTP: Final = 132

# By link type: where the EtherType is, and where the header ends
_ETHERTYPE_LINKS: Final = {1: (12, 14), 113: (14, 16), 276: (0, 20)}  # Ethernet, Linux cooked
# By link type: where IP starts
_IP_LINKS: Final = {0: 4, 108: 4, 12: 0, 101: 0, 228: 0, 229: 0}  # BSD loopback, raw IP
_VLAN_TYPES: Final = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_IP_TYPES: Final = (b"\x08\x00", b"\x86\xdd")
_IPV6_EXTENSIONS: Final = (0, 43, 60)
_IPV6_FRAGMENT: Final = 44

_BEGINNING: Final = 2
_ENDING: Final = 1
_MAX_MESSAGE_OCTETS: Final = 1 << 16
_MAX_PIECES: Final = 4096
_SERIAL: Final = 1 << 32

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Transport:
    """Remembers, within bounds, the pieces of messages that span packets."""

    def __init__(self) -> None:
        self._fragments: dict[tuple[bytes, int], tuple[int, bytes]] = {}  # by association and TSN
        self._streams: dict[bytes, tuple[int, bytes]] = {}  # next sequence number, unread octets

    def messages(self, link_type: int, frame: bytes) -> Iterator[tuple[int, bytes]]:
        """The payload protocol and the octets of each message that this frame completes."""
        try:
            protocol, hosts, payload = _open_ip(_open_link(link_type, frame))
            if protocol == _SCTP:
                yield from self._sctp(payload)
            elif protocol == _TCP:
                yield from self._tcp(hosts, payload)
            elif protocol == _UDP:
                yield DATAGRAM, payload[8:]
        except (struct.error, IndexError):
            raise DecodeError("the packet ends within a header", len(frame)) from None

    def _sctp(self, packet: bytes) -> Iterator[tuple[int, bytes]]:
        source, target = struct.unpack_from(">HH", packet)
        at = 12
        while at + 4 <= len(packet):
            kind, flags, length = struct.unpack_from(">BBH", packet, at)
            if length < 4 or at + length > len(packet):
                raise DecodeError("an SCTP chunk does not fit the captured packet", at)
            if kind == 0:
                tsn, protocol = struct.unpack_from(">I4xI", packet, at + 4)
                # Ports and verification tag name an association, on any of its addresses.
                message = self._join(packet[:8], tsn, flags, packet[at + 16 : at + length])
                if message:
                    yield protocol or _BY_PORT.get(source) or _BY_PORT.get(target, 0), message
            at += length + -length % 4

    def _join(self, association: bytes, tsn: int, flags: int, piece: bytes) -> bytes:
        """The whole message, if this DATA chunk completes one. Its pieces have TSNs in a row."""
        if flags & _BEGINNING and flags & _ENDING:
            return piece
        fragments = self._fragments
        _remember(fragments, (association, tsn), (flags, piece))
        ends = []
        for step, mark in ((-1, _BEGINNING), (1, _ENDING)):
            at = tsn
            while (found := fragments.get((association, at % _SERIAL))) and not found[0] & mark:
                at += step
            if not found:
                return b""
            ends.append(at)
        numbers = range(ends[0], ends[1] + 1)
        return b"".join(fragments.pop((association, at % _SERIAL))[1] for at in numbers)

    def _tcp(self, hosts: bytes, segment: bytes) -> Iterator[tuple[int, bytes]]:
        """M3UA messages end to end, on any port. After a gap, the next packet starts afresh."""
        (sequence,) = struct.unpack_from(">I", segment, 4)
        key, octets = hosts + segment[:4], segment[(segment[12] >> 4) * 4 :]
        if not octets:
            return
        following = (sequence + len(octets)) % _SERIAL
        expected, unread = self._streams.get(key, (sequence, b""))
        repeated = (expected - sequence) % _SERIAL
        if repeated <= _MAX_MESSAGE_OCTETS * 16:
            if repeated >= len(octets):
                return
            octets = unread + octets[repeated:]
        messages = []
        while len(octets) >= 8:
            length = int.from_bytes(octets[4:8], "big")
            if not octets.startswith(b"\1\0") or not 8 <= length <= _MAX_MESSAGE_OCTETS:
                octets = b""
            elif length <= len(octets):
                messages.append(octets[:length])
                octets = octets[length:]
            else:
                break
        _remember(self._streams, key, (following, octets))
        for message in messages:
            yield M3UA, message


def _remember(table: dict[_Key, _Value], key: _Key, value: _Value) -> None:
    table.pop(key, None)
    table[key] = value
    if len(table) > _MAX_PIECES:
        del table[next(iter(table))]


def _open_link(link_type: int, frame: bytes) -> bytes:
    """The IP packet in a frame, or nothing."""
    if link_type in _IP_LINKS:
        return frame[_IP_LINKS[link_type] :]
    if link_type not in _ETHERTYPE_LINKS:
        raise DecodeError(f"link type {link_type} is not supported", 0)
    at, end = _ETHERTYPE_LINKS[link_type]
    while frame[at : at + 2] in _VLAN_TYPES:
        at, end = end + 2, end + 4
    return frame[end:] if frame[at : at + 2] in _IP_TYPES else b""


def _open_ip(packet: bytes) -> tuple[int, bytes, bytes]:
    """The protocol, the two addresses, and the payload."""
    version = packet[0] >> 4 if packet else 0
    if version == 4:
        length, fragment, protocol = struct.unpack_from(">2xH2xHxB", packet)
        # With segmentation offload, the length is captured as 0.
        hosts, payload = packet[12:20], packet[(packet[0] & 0x0F) * 4 : length or None]
        fragmented = fragment & 0x3FFF != 0
    elif version == 6:
        length, protocol = struct.unpack_from(">4xHB", packet)
        hosts, payload = packet[8:40], packet[40 : 40 + length]
        while protocol in _IPV6_EXTENSIONS:
            protocol, payload = payload[0], payload[8 + payload[1] * 8 :]
        fragmented = protocol == _IPV6_FRAGMENT
        protocol = payload[0] if fragmented else protocol
    else:
        return 0, b"", b""
    if fragmented and protocol == _SCTP:
        raise DecodeError("SCTP in IP fragments is not reassembled", 0)
    return 0 if fragmented else protocol, hosts, payload
