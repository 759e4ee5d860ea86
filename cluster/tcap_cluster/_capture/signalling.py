"""From M3UA, M2UA, M2PA, MTP2 and MTP3 to MSUs, and a guess at the variant that they are in."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Final

from msgspec import Struct

from tcap_cluster._capture.transport import DATAGRAM, M2PA, M2UA, M3UA
from tcap_instance.errors import DecodeError
from tcap_instance.m3ua.messages import Kind, Tag, decode
from tcap_instance.msu import HEADER_OCTETS, SCCP, SERVICE_INDICATOR_AT, destination, origin
from tcap_instance.sccp.describe import Description, describe
from tcap_instance.sccp.formats import TYPE_NAMES

ITU: Final = ("itu", 14)
ANSI: Final = ("ansi", 24)
CHINA: Final = ("itu", 24)

_M2UA_DATA: Final = 0x0601
_M2UA_PROTOCOL_DATA: Final = 0x0300
_M2PA_USER_DATA: Final = b"\x0b\x01"
_M2PA_HEADER_OCTETS: Final = 17  # with its sequence numbers, and the octet of priority
_LOGGED_MSU: Final = re.compile(rb"msu=((?:[0-9A-Fa-f]{2})+)")  # a gateway's packet log, by syslog
_LAST_CONNECTION_TYPE: Final = 0x10

# The octets of a routing label, the bits of a point code in it, and the likely address layouts
_LABELS: Final = ((4, 14, (ITU,)), (7, 24, (ANSI, CHINA)), (5, 16, (ITU,)))  # the last is Japan's


class Found(Struct):
    """A connectionless SCCP message."""

    msu: bytes
    layout: tuple[str, int]
    sccp: Description


def from_transport(protocol: int, message: bytes) -> Found | None:
    """Raises DecodeError if the message should hold SCCP, and that cannot be read."""
    kind = int.from_bytes(message[2:4], "big")
    if protocol == M3UA and kind == Kind.DATA:
        return from_msu(decode(message).parameters.get(Tag.PROTOCOL_DATA, b""))
    if protocol == M2UA and kind == _M2UA_DATA:  # its header and parameters are laid out as M3UA's
        return from_mtp3(decode(message).parameters.get(_M2UA_PROTOCOL_DATA, b""))
    if protocol == M2PA and message[2:4] == _M2PA_USER_DATA:
        return from_mtp3(message[_M2PA_HEADER_OCTETS:])
    if protocol == DATAGRAM and (logged := _LOGGED_MSU.search(message)):
        return from_mtp3(bytes.fromhex(logged[1].decode()))
    return None


def from_mtp2(unit: bytes) -> Found | None:
    """Signal units with a length below 3 are fill-in or link status (Q.703 2.3.3)."""
    return from_mtp3(unit[3:]) if len(unit) > 3 and unit[2] & 0x3F >= 3 else None


def from_mtp3(message: bytes) -> Found | None:
    """Nothing says how long the routing label is, but SCCP can be read after only one of them."""
    if not message or message[0] & 0x0F != SCCP:
        return None
    for msu, layouts in _relabelled(message):
        with suppress(DecodeError):
            return _best_reading(msu, layouts)
    if any(_is_connection_oriented(msu) for msu, _ in _relabelled(message)):
        return None
    raise DecodeError("no SCCP message follows an ITU, ANSI or Japanese routing label", 1)


def from_msu(msu: bytes, layout: tuple[str, int] | None = None) -> Found | None:
    """Unless the layout is known, the width of the point codes says which to try first."""
    if len(msu) < HEADER_OCTETS or msu[SERVICE_INDICATOR_AT] != SCCP:
        return None
    if _is_connection_oriented(msu):
        return None
    wide = max(origin(msu), destination(msu)) >> 16
    likely = (ANSI, CHINA, ITU) if wide else (ITU, ANSI, CHINA)
    return _best_reading(msu, (layout,) if layout else likely)


def _relabelled(message: bytes) -> Iterator[tuple[bytes, tuple[tuple[str, int], ...]]]:
    for octets, bits, layouts in _LABELS:
        label = int.from_bytes(message[1 : 1 + octets], "little")
        rest, to = divmod(label, 1 << bits)
        sls, sender = divmod(rest, 1 << bits)
        header = struct.pack(">II4B", sender, to, SCCP, message[0] >> 6, message[0] >> 4 & 3, sls)
        yield header + message[1 + octets :], layouts


def _is_connection_oriented(msu: bytes) -> bool:
    kind = msu[HEADER_OCTETS] if len(msu) > HEADER_OCTETS else 0
    return 0 < kind <= _LAST_CONNECTION_TYPE and kind not in TYPE_NAMES


def _best_reading(msu: bytes, layouts: tuple[tuple[str, int], ...]) -> Found:
    readings, errors = [], []
    for layout in layouts:
        try:
            readings.append(Found(msu, layout, describe(msu, *layout)))
        except DecodeError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return min(readings, key=_oddities)


def _oddities(found: Found) -> int:
    """How much is strange about the addresses, read in this layout."""
    ansi = found.layout == ANSI
    count = 0
    for address in (found.sccp.called, found.sccp.calling):
        count += 2 * (not address.ssn)
        count += 2 * ((address.title_indicator or 0) > (2 if ansi else 4))
        count += address.national != ansi
    return count
