"""Finds the parts of a connectionless message (Q.713 4.10, 4.11, 4.18 to 4.21), copying nothing."""

from typing import Final

from tcap_instance.errors import DecodeError
from tcap_instance.msu import HEADER_OCTETS, SCCP, SERVICE_INDICATOR_AT
from tcap_instance.sccp.formats import (
    ANSI_HAS_POINT_CODE,
    ANSI_HAS_SSN,
    FIRST_SEGMENT,
    ITU_HAS_POINT_CODE,
    ITU_HAS_SSN,
    LUDT,
    LUDTS,
    REMAINING_MASK,
    SEGMENTATION,
    SEGMENTATION_OCTETS,
    UDT,
    UDTS,
    XUDT,
    XUDTS,
)

TYPE_AT: Final = HEADER_OCTETS
CLASS_AT: Final = HEADER_OCTETS + 1  # or the return cause
HOPS_AT: Final = HEADER_OCTETS + 2


class AddressLayout:
    """Where a network's addresses keep their fields.

    It comes from the settings. The national bit is no guide: peers set and clear it at will.
    """

    def __init__(self, ansi: bool, bits: int) -> None:
        self.ansi = ansi
        self.bits = bits
        self.point_code_octets = 2 if bits == 14 else 3
        self.has_ssn = ANSI_HAS_SSN if ansi else ITU_HAS_SSN
        self.has_point_code = ANSI_HAS_POINT_CODE if ansi else ITU_HAS_POINT_CODE

    def title_offset(self, indicator: int) -> int:
        offset = 2 if indicator & self.has_ssn else 1
        return offset + self.point_code_octets if indicator & self.has_point_code else offset

    def check(self, octets: bytes, start: int, end: int) -> None:
        """Makes sure that an address has the fields that its indicator announces."""
        if start == end:
            raise DecodeError("an address is empty", start)
        if start + self.title_offset(octets[start]) > end:
            raise DecodeError("an address is shorter than its indicator says", start)

    def ssn(self, octets: bytes, start: int) -> int:
        """The subsystem number of the address at `start`; 0, "not known", if it has none."""
        indicator = octets[start]
        if not indicator & self.has_ssn:
            return 0
        if self.ansi or not indicator & self.has_point_code:
            return octets[start + 1]
        return octets[start + 1 + self.point_code_octets]

    def point_code(self, address: bytes) -> int:
        """The point code of an address, or -1."""
        indicator = address[0]
        if not indicator & self.has_point_code:
            return -1
        return self.read_point_code(address, 2 if self.ansi and indicator & self.has_ssn else 1)

    def read_point_code(self, octets: bytes, at: int) -> int:
        low = octets[at] | octets[at + 1] << 8
        return low & 0x3FFF if self.bits == 14 else low | octets[at + 2] << 16


class Reader:
    """Where the parts of the MSU last read lie. One reader serves for any number of them."""

    def __init__(self, layout: AddressLayout) -> None:
        self.layout = layout
        self.type = 0
        self.returned = False
        self.called_start = 0
        self.called_end = 0
        self.calling_start = 0
        self.calling_end = 0
        self.data_start = 0
        self.data_end = 0
        self.segmentation_at = 0  # 0 if there is no such parameter
        self._msu: bytes | None = None

    def read(self, msu: bytes) -> None:
        """Follows each pointer: the parts come in any order, and stray octets may follow."""
        if msu is self._msu:
            return
        self._msu = None
        size = len(msu)
        if size <= TYPE_AT:
            raise DecodeError("the MSU holds no message", size)
        if msu[SERVICE_INDICATOR_AT] != SCCP:
            raise DecodeError("the service indicator is not SCCP's", SERVICE_INDICATOR_AT)
        kind = msu[TYPE_AT]
        if kind in (UDT, UDTS):
            at, width, pointers = HOPS_AT, 1, 3
        elif kind in (XUDT, XUDTS):
            at, width, pointers = HOPS_AT + 1, 1, 4
        elif kind in (LUDT, LUDTS):
            at, width, pointers = HOPS_AT + 1, 2, 4
        else:
            raise DecodeError(f"message type {kind} is not connectionless", TYPE_AT)
        parts_at = at + pointers * width
        if parts_at > size:
            raise DecodeError("the message ends within its pointers", size)
        self.type = kind
        self.returned = kind in (UDTS, XUDTS, LUDTS)
        if not self.returned and msu[CLASS_AT] & 0x0F > 1:
            raise DecodeError("the protocol class is not 0 or 1", CLASS_AT)

        part = _follow(msu, at, width, parts_at)
        self.called_start = part + 1
        self.called_end = _end(msu, part, 1)
        self.layout.check(msu, self.called_start, self.called_end)

        part = _follow(msu, at + width, width, parts_at)
        self.calling_start = part + 1
        self.calling_end = _end(msu, part, 1)
        self.layout.check(msu, self.calling_start, self.calling_end)

        part = _follow(msu, at + 2 * width, width, parts_at)
        self.data_start = part + width
        self.data_end = _end(msu, part, width)
        if self.data_start == self.data_end:
            raise DecodeError("the message has no data", part)

        self.segmentation_at = 0
        if pointers == 4 and _number(msu, at + 3 * width, width):
            self._read_optional_part(msu, _follow(msu, at + 3 * width, width, parts_at))
        self._msu = msu

    def is_segment(self, msu: bytes) -> bool:
        """Whether the data is only part of a message. A train of one is a whole message."""
        at = self.segmentation_at
        return at != 0 and msu[at] & (FIRST_SEGMENT | REMAINING_MASK) != FIRST_SEGMENT

    def called(self, msu: bytes) -> bytes:
        return msu[self.called_start : self.called_end]

    def calling(self, msu: bytes) -> bytes:
        return msu[self.calling_start : self.calling_end]

    def data(self, msu: bytes) -> bytes:
        return msu[self.data_start : self.data_end]

    def segmentation(self, msu: bytes) -> bytes:
        at = self.segmentation_at
        return msu[at : at + SEGMENTATION_OCTETS] if at else b""

    def _read_optional_part(self, msu: bytes, at: int) -> None:
        # Unknown parameters are skipped (Q.714 1.1.4), and a missing end mark is forgiven.
        while at < len(msu) and msu[at] != 0:
            end = _end(msu, at + 1, 1)
            if msu[at] == SEGMENTATION:
                if end - at - 2 != SEGMENTATION_OCTETS:
                    raise DecodeError("the segmentation parameter is not four octets long", at)
                self.segmentation_at = at + 2
            at = end


def _number(msu: bytes, at: int, width: int) -> int:
    return msu[at] if width == 1 else msu[at] | msu[at + 1] << 8


def _follow(msu: bytes, at: int, width: int, parts_at: int) -> int:
    """Where a pointer leads. One of two octets counts from its second (Q.713 2.3)."""
    target = at + width - 1 + _number(msu, at, width)
    if target < parts_at or target >= len(msu):
        raise DecodeError("a pointer leads outside the message's parts", at)
    return target


def _end(msu: bytes, at: int, width: int) -> int:
    """Where the part ends whose length is at `at`."""
    end = at + width
    if end <= len(msu):
        end += _number(msu, at, width)
    if end > len(msu):
        raise DecodeError("a part runs past the end of the message", at)
    return end
