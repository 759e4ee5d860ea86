"""Segmentation and reassembly (Q.714 4.1.1).

The segments of one message are a train. A train that is not yet whole is a record of plain bytes,
so that it can be replicated: a format version, a deadline, and each MSU so far behind its length.
Q.714 expects segments in order. Between nodes they overtake each other, so any order will do here.
"""

import struct
from hashlib import blake2b
from typing import Final

from tcap_instance.errors import DecodeError
from tcap_instance.msu import PRIORITY_AT, SLS_AT
from tcap_instance.sccp.formats import (
    CLASS_1,
    FIRST_SEGMENT,
    LUDT,
    MAX_DATA_OCTETS,
    MAX_HOPS,
    MAX_SEGMENTS,
    REMAINING_MASK,
    RETURN_OPTION,
    SEGMENT_CLASS_1,
    TITLE_INDICATOR_MASK,
)
from tcap_instance.sccp.reader import CLASS_AT, Reader
from tcap_instance.sccp.writer import write

MAX_TRAIN_DATA_OCTETS: Final = MAX_SEGMENTS * MAX_DATA_OCTETS

_VERSION: Final = 1
_HEAD: Final = struct.Struct(">BQ")
_MAX_RECORD_OCTETS: Final = 16_384
_REFERENCE_BITS: Final = 24


class References:
    """The segmentation local references of one range.

    All nodes send from one address, so each range keeps to references that end in its instance
    number. `start` should differ from one owner of the range to the next: the time will do.
    """

    def __init__(self, instance: int, instance_bits: int, start: int) -> None:
        self._step = 1 << min(instance_bits, _REFERENCE_BITS // 2)
        self._last = start * self._step + instance % self._step

    def take(self) -> bytes:
        self._last = (self._last + self._step) % (1 << _REFERENCE_BITS)
        return self._last.to_bytes(3, "little")


def split(data: bytes, room: int, in_sequence: bool, reference: bytes) -> list[tuple[bytes, bytes]]:
    """The data and the segmentation parameter of each segment.

    They are as few and as even as can be. The first is a longest, since receivers size their
    buffer by it.
    """
    count = -(-len(data) // room)
    size = -(-len(data) // count)
    segments = []
    for index in range(count):
        flags = count - 1 - index
        flags |= (FIRST_SEGMENT if index == 0 else 0) | (SEGMENT_CLASS_1 if in_sequence else 0)
        segments.append((data[index * size : (index + 1) * size], bytes([flags]) + reference))
    return segments


def train_hash(msu: bytes, reader: Reader) -> int:
    """48 bits that name the train of the segment just read, alike in every process.

    A global title identifies its sender by whichever gateway it comes. Other addresses need the
    originating point code.
    """
    calling = reader.calling(msu)
    origin = b"" if calling[0] & TITLE_INDICATOR_MASK else msu[:4]
    name = reader.segmentation(msu)[1:] + calling + origin
    return int.from_bytes(blake2b(name, digest_size=6).digest(), "big")


def train_deadline_ms(record: bytes) -> int:
    """When to give up a train."""
    deadline_ms: int = _HEAD.unpack_from(record)[1]
    return deadline_ms


class Train:
    """The segments of one message, so far."""

    def __init__(self, reader: Reader, deadline_ms: int) -> None:
        self._reader = reader
        self._deadline_ms = deadline_ms
        self._msus: list[bytes] = []
        self._data: dict[int, bytes] = {}  # by how many segments remain after it
        self._count = 0  # known once the first has come
        self.first: bytes | None = None

    def load(self, record: bytes) -> None:
        """Takes up where `pack` left off."""
        if record[0] != _VERSION:
            raise DecodeError(f"a stored train has the unknown format {record[0]}", 0)
        self._deadline_ms = train_deadline_ms(record)
        at = _HEAD.size
        while at < len(record):
            end = at + 2 + int.from_bytes(record[at : at + 2], "big")
            self.add(record[at + 2 : end])
            at = end

    def pack(self) -> bytes:
        msus = (len(msu).to_bytes(2, "big") + msu for msu in self._msus)
        return _HEAD.pack(_VERSION, self._deadline_ms) + b"".join(msus)

    def add(self, msu: bytes) -> None:
        """Takes a segment, and ignores a repeated one. Raises DecodeError if it cannot belong."""
        reader = self._reader
        reader.read(msu)
        at = reader.segmentation_at
        remaining, first = msu[at] & REMAINING_MASK, bool(msu[at] & FIRST_SEGMENT)
        data = reader.data(msu)
        if remaining in self._data:
            if self._data[remaining] == data and first == (remaining + 1 == self._count):
                return
            raise DecodeError("two different segments claim the same place", at)
        if first:
            if self.first is not None:
                raise DecodeError("a train has two first segments", at)
            self.first, self._count = msu, remaining + 1
        self._msus.append(msu)
        self._data[remaining] = data
        if self.first is not None and max(self._data) >= self._count:
            raise DecodeError("a segment lies before the first", at)
        if (
            sum(map(len, self._data.values())) > MAX_TRAIN_DATA_OCTETS
            or sum(map(len, self._msus)) > _MAX_RECORD_OCTETS
        ):
            raise DecodeError("a train is too long", reader.data_start)

    def whole(self) -> bytes | None:
        """The message as one LUDT, once every segment is here."""
        first, reader = self.first, self._reader
        if first is None or len(self._data) < self._count:
            return None
        reader.read(first)
        protocol_class = CLASS_1 if first[reader.segmentation_at] & SEGMENT_CLASS_1 else 0
        return write(
            first[:PRIORITY_AT],
            first[PRIORITY_AT],
            first[SLS_AT],
            LUDT,
            first[CLASS_AT] & RETURN_OPTION | protocol_class,
            MAX_HOPS,
            reader.called(first),
            reader.calling(first),
            b"".join(self._data[remaining] for remaining in reversed(range(self._count))),
            b"",
        )
