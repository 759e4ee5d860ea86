"""The two file formats, pcap and pcapng, read as a stream of packets."""

import struct
from collections.abc import Iterator
from typing import BinaryIO, Final

from msgspec import Struct

from tcap_instance.errors import DecodeError

SECTION: Final = 0x0A0D0D0A
INTERFACE: Final = 1
SIMPLE_PACKET: Final = 3
ENHANCED_PACKET: Final = 6
BYTE_ORDER_MAGIC: Final = 0x1A2B3C4D
COMMENT_OPTION: Final = 1
FLAGS_OPTION: Final = 2
INBOUND: Final = 1
OUTBOUND: Final = 2

_RESOLUTION_OPTION: Final = 9
_MAX_BLOCK_OCTETS: Final = 16 << 20
_MAX_INTERFACES: Final = 4096
_MICROSECONDS: Final = 10**6
_SECTION_MAGIC: Final = SECTION.to_bytes(4, "big")
_PCAPNG_ORDERS: Final = {struct.pack(order + "I", BYTE_ORDER_MAGIC): order for order in "<>"}
# Byte order, and the units of a second in a time stamp
_PCAP_MAGICS: Final = {
    struct.pack(order + "I", magic): (order, units)
    for order in "<>"
    for magic, units in ((0xA1B2C3D4, _MICROSECONDS), (0xA1B23C4D, 10**9))
}


class Packet(Struct):
    link_type: int
    at_us: int
    octets: bytes
    outbound: bool | None = None
    comment: str = ""


def is_capture(head: bytes) -> bool:
    """Whether a file that starts with these octets, four at the least, is pcap or pcapng."""
    return head[:4] == _SECTION_MAGIC or head[:4] in _PCAP_MAGICS


def read_packets(stream: BinaryIO) -> Iterator[Packet]:
    """Raises DecodeError where the file is broken, after the packets before that place."""
    magic = stream.read(4)
    if not is_capture(magic):
        raise DecodeError("the file is neither pcap nor pcapng", 0)
    source = _Source(stream, len(magic))
    try:
        yield from _pcapng(source) if magic == _SECTION_MAGIC else _pcap(source, magic)
    except struct.error:
        raise DecodeError("a block is too short for its kind", source.offset) from None


class _Source:
    """A stream that knows its offset, even if it is a pipe."""

    def __init__(self, stream: BinaryIO, offset: int) -> None:
        self._stream = stream
        self.offset = offset

    def take(self, count: int, may_end: bool = False) -> bytes:
        if not 0 <= count <= _MAX_BLOCK_OCTETS:
            raise DecodeError("a packet or block has an impossible length", self.offset)
        octets = self._stream.read(count)
        self.offset += len(octets)
        if len(octets) < count and (octets or not may_end):
            raise DecodeError("the capture is cut short", self.offset)
        return octets


def _pcap(source: _Source, magic: bytes) -> Iterator[Packet]:
    order, units = _PCAP_MAGICS[magic]
    (link_type,) = struct.unpack(order + "16xI", source.take(20))
    while header := source.take(16, may_end=True):
        seconds, fraction, length = struct.unpack(order + "III4x", header)
        at_us = seconds * _MICROSECONDS + fraction * _MICROSECONDS // units
        yield Packet(link_type & 0xFFFF, at_us, source.take(length))


def _pcapng(source: _Source) -> Iterator[Packet]:
    interfaces: list[tuple[int, int]] = []  # link type, and units of a second

    def interface(number: int) -> tuple[int, int]:
        if number >= len(interfaces):
            raise DecodeError(f"a packet is of the unknown interface {number}", source.offset)
        return interfaces[number]

    for order, kind, body in _blocks(source):
        if kind == SECTION:
            interfaces.clear()
        elif kind == INTERFACE and len(interfaces) < _MAX_INTERFACES:
            (link_type,) = struct.unpack_from(order + "H", body)
            exponent = (_options(body[8:], order).get(_RESOLUTION_OPTION) or b"\6")[0]
            units = 2 ** (exponent & 0x7F) if exponent & 0x80 else 10**exponent
            interfaces.append((link_type, units))
        elif kind == SIMPLE_PACKET:
            (length,) = struct.unpack_from(order + "I", body)
            yield Packet(interface(0)[0], 0, body[4 : 4 + length])
        elif kind == ENHANCED_PACKET:
            number, high, low, length = struct.unpack_from(order + "4I4x", body)
            link_type, units = interface(number)
            options = _options(body[20 + length + -length % 4 :], order)
            (flags,) = struct.unpack(order + "I", options.get(FLAGS_OPTION, bytes(4)))
            yield Packet(
                link_type,
                (high << 32 | low) * _MICROSECONDS // units,
                body[20 : 20 + length],
                {INBOUND: False, OUTBOUND: True}.get(flags & 3),
                options.get(COMMENT_OPTION, b"").decode(errors="replace"),
            )


def _blocks(source: _Source) -> Iterator[tuple[str, int, bytes]]:
    """The byte order, kind and body of each block. The first one's kind has been read."""
    order, head = "<", _SECTION_MAGIC
    while head:
        head += source.take(8)  # the length, and what in a section is the mark of its byte order
        if head.startswith(_SECTION_MAGIC):
            if head[8:] not in _PCAPNG_ORDERS:
                raise DecodeError("a section has no byte order", source.offset - 4)
            order = _PCAPNG_ORDERS[head[8:]]
        kind, length = struct.unpack_from(order + "II", head)
        yield order, kind, (head[8:] + source.take(length - len(head)))[:-4]
        head = source.take(4, may_end=True)


def _options(octets: bytes, order: str) -> dict[int, bytes]:
    options: dict[int, bytes] = {}
    at = 0
    while at + 4 <= len(octets):
        code, length = struct.unpack_from(order + "HH", octets, at)
        options.setdefault(code, octets[at + 4 : at + 4 + length])
        at += 4 + length + -length % 4
    return options
