"""How an MSU appears in a trace, so that Wireshark dissects it with its default preferences.

A packet is one of Wireshark's "exported PDUs": the name of a dissector, here M3UA, and a message.
Two things that Wireshark takes from its preferences need more than that:

- It reads all addresses in the ITU layout. So an MSU with ANSI or 24-bit addresses is shown with
  the same subsystems and titles in that layout. The last line of its comment holds the true octets.
- It looks for TCAP on a few subsystem numbers only. On any other, a second packet repeats the TCAP.
"""

import re
import struct
from typing import Final

from tcap_cluster._capture.files import Packet
from tcap_cluster._capture.signalling import ITU, Found, from_msu, from_transport
from tcap_cluster._capture.transport import M3UA
from tcap_instance.errors import DecodeError
from tcap_instance.m3ua.messages import Kind, Message, Tag
from tcap_instance.msu import PRIORITY_AT, SLS_AT
from tcap_instance.sccp.formats import ITU_HAS_SSN, MANAGEMENT_SSN, ROUTE_ON_SSN
from tcap_instance.sccp.reader import CLASS_AT, HOPS_AT, AddressLayout, Reader
from tcap_instance.sccp.writer import fits_pointers, write

LINK_TYPE: Final = 252

_DISSECTOR_TAG: Final = 12
_MAX_MSU_OCTETS: Final = 8192  # twice the longest LUDT. In hex, it still fits a comment.
_DISSECTED_SSNS: Final = frozenset(
    {MANAGEMENT_SSN, *range(5, 15), 106, 145, 146, 148, 149, 150, 241}
)
_TRUE_OCTETS: Final = re.compile(
    r"\n?Addresses are shown in ITU layout\. The MSU, (itu|ansi) with (14|24)-bit point codes: "
    r"((?:[0-9a-f]{2})*)\Z"
)


def packets(msu: bytes, variant: str, bits: int, comment: str) -> list[tuple[bytes, str]]:
    """The octets and the comment of the one or two packets that show an MSU."""
    msu = msu[:_MAX_MSU_OCTETS]
    reader = Reader(AddressLayout(variant == "ansi", bits))
    try:
        reader.read(msu)
    except DecodeError:
        return [(_m3ua(msu), comment)]
    shown = [(_m3ua(msu), comment)]
    if (variant, bits) != ITU:
        note = (
            f"Addresses are shown in ITU layout. The MSU, {variant} with {bits}-bit point codes: "
        )
        shown = [(_m3ua(_in_itu_layout(msu, reader)), f"{comment}\n{note}{msu.hex()}".lstrip("\n"))]
    ssns = {reader.layout.ssn(msu, start) for start in (reader.called_start, reader.calling_start)}
    if not ssns & _DISSECTED_SSNS and not reader.is_segment(msu):
        shown.append((_exported(b"tcap", reader.data(msu)), "The TCAP of the packet before"))
    return shown


def m3ua_packet(message: bytes) -> bytes:
    """The packet that shows a whole M3UA message."""
    return _exported(b"m3ua", message)


def read(packet: Packet) -> Found | None:
    """The message in an exported PDU, which may also be one that Wireshark exported."""
    if true := _TRUE_OCTETS.search(packet.comment):
        return from_msu(bytes.fromhex(true[3]), (true[1], int(true[2])))
    octets, at, dissector = packet.octets, 0, b""
    while at + 4 <= len(octets):
        tag, length = struct.unpack_from(">HH", octets, at)
        at += 4 + length
        if tag == _DISSECTOR_TAG:
            dissector = octets[at - length : at].rstrip(b"\0")
        elif tag == 0:
            return from_transport(M3UA, octets[at:]) if dissector == b"m3ua" else None
    raise DecodeError("an exported PDU ends within its tags", len(octets))


def remark(comment: str) -> str:
    """A packet's comment, as it was given to `packets`."""
    return _TRUE_OCTETS.sub("", comment)


def _exported(dissector: bytes, message: bytes) -> bytes:
    return struct.pack(">HH4sI", _DISSECTOR_TAG, 4, dissector, 0) + message


def _m3ua(msu: bytes) -> bytes:
    return m3ua_packet(Message(Kind.DATA, {Tag.PROTOCOL_DATA: msu}).encode())


def _in_itu_layout(msu: bytes, reader: Reader) -> bytes:
    called = _itu_address(reader.called(msu), reader.layout)
    calling = _itu_address(reader.calling(msu), reader.layout)
    data, segmentation = reader.data(msu), reader.segmentation(msu)
    if not fits_pointers(reader.type, called, calling, data, segmentation):
        return msu
    head = (msu[:PRIORITY_AT], msu[PRIORITY_AT], msu[SLS_AT])
    fixed = (reader.type, msu[CLASS_AT], msu[HOPS_AT])
    return write(*head, *fixed, called, calling, data, segmentation)


def _itu_address(raw: bytes, layout: AddressLayout) -> bytes:
    """Without its point code, which is too wide. ANSI's title of kind 1 is ITU's of kind 3."""
    kind = raw[0] >> 2 & 0x0F
    kind = 3 if layout.ansi and kind == 1 else kind
    ssn = bytes([layout.ssn(raw, 0)]) if raw[0] & layout.has_ssn else b""
    indicator = raw[0] & ROUTE_ON_SSN | kind << 2 | (ITU_HAS_SSN if ssn else 0)
    return bytes([indicator]) + ssn + raw[layout.title_offset(raw[0]) :]
