"""Lays out connectionless messages as MSUs. The caller has checked that the parts fit."""

import struct
from typing import Final

from tcap_instance.ber import OCTETS
from tcap_instance.msu import SCCP
from tcap_instance.sccp.formats import (
    LUDT,
    LUDTS,
    MAX_DATA_OCTETS,
    NETWORK_SHIFT,
    POINT_CODE_MASK,
    SEGMENTATION,
    SEGMENTATION_OCTETS,
    UDT,
    UDTS,
    XUDT,
    XUDTS,
)

_pack_octets: Final = struct.Struct("8B").pack
_SEGMENTATION_HEAD: Final = bytes([SEGMENTATION, SEGMENTATION_OCTETS])
_END_OF_OPTIONS: Final = b"\0"

# Type, class, hop counter, pointers, lengths and the optional part
_UDT_OVERHEAD: Final = 2 + 3 + 3
_SEGMENT_OVERHEAD: Final = 3 + 4 + 3 + 7
_MAX_POINTER: Final = 255


def udt_room(address_octets: int, max_octets: int) -> int:
    """How much data fits a UDT whose two addresses have so many octets together."""
    if 3 + address_octets > _MAX_POINTER:
        return 0
    return min(MAX_DATA_OCTETS, max_octets - _UDT_OVERHEAD - address_octets)


def segment_room(address_octets: int, max_octets: int) -> int:
    """How much fits an XUDT segment, whose last pointer must reach past the data."""
    room = min(_MAX_POINTER - 4, max_octets - _SEGMENT_OVERHEAD)
    return max(0, room - address_octets)


def fits_pointers(kind: int, called: bytes, calling: bytes, data: bytes, optional: bytes) -> bool:
    """Whether the pointers of this type of message reach all of these parts."""
    if kind in (LUDT, LUDTS):
        return True
    pointers = 3 if kind in (UDT, UDTS) else 4
    return pointers + len(called) + len(calling) + (len(data) if optional else 0) <= _MAX_POINTER


def route_label(origin: int, target: int) -> bytes:
    """The start of an MSU, up to its priority. `target` is a point code and network indicator."""
    point_codes = origin.to_bytes(4, "big") + (target & POINT_CODE_MASK).to_bytes(4, "big")
    return point_codes + OCTETS[SCCP] + OCTETS[target >> NETWORK_SHIFT]


def write(
    label: bytes,
    priority: int,
    sls: int,
    kind: int,
    second: int,
    hops: int,
    called: bytes,
    calling: bytes,
    data: bytes,
    segmentation: bytes,
) -> bytes:
    """A message of any type. `second` is its protocol class octet or its return cause."""
    if kind in (UDT, UDTS):
        return _write_plain(label, priority, sls, kind, second, called, calling, data)
    width = 1 if kind in (XUDT, XUDTS) else 2
    parts = [
        OCTETS[len(called)] + called,
        OCTETS[len(calling)] + calling,
        len(data).to_bytes(width, "little") + data,
        _SEGMENTATION_HEAD + segmentation + _END_OF_OPTIONS if segmentation else b"",
    ]
    head = [label, bytes([priority, sls, kind, second, hops])]
    distance = 3 * width + 1
    for part in parts:
        head.append((distance if part else 0).to_bytes(width, "little"))
        distance += len(part) - width
    return b"".join(head + parts)


def _write_plain(
    label: bytes,
    priority: int,
    sls: int,
    kind: int,
    second: int,
    called: bytes,
    calling: bytes,
    data: bytes,
) -> bytes:
    to_calling = 3 + len(called)
    to_data = to_calling + len(calling)
    head = _pack_octets(priority, sls, kind, second, 3, to_calling, to_data, len(called))
    return b"".join([label, head, called, OCTETS[len(calling)], calling, OCTETS[len(data)], data])
