"""The hot path: finding messages in a byte stream, and taking MSUs in and out of DATA."""

from typing import Final

from tcap_instance.m3ua.messages import Kind, Message, Tag, words
from tcap_instance.msu import HEADER_OCTETS, SCCP, SERVICE_INDICATOR_AT

MAX_MESSAGE_OCTETS: Final = 16384  # four times the largest LUDT

_COMMON_HEADER_OCTETS: Final = 8
_ROUTING_CONTEXT: Final = 0x0006
_NETWORK_APPEARANCE: Final = 0x0200
_PROTOCOL_DATA: Final = 0x0210
_PADDING: Final = (b"", b"\0\0\0", b"\0\0", b"\0")  # by length modulo 4


def _word(octets: bytes, at: int) -> int:
    return octets[at] << 24 | octets[at + 1] << 16 | octets[at + 2] << 8 | octets[at + 3]


class Reader:
    """Sorts what one association receives into MSUs and other messages.

    It takes only DATA that is plainly good. All else goes to `others`, to be decoded in full.
    """

    def __init__(self, routing_contexts: tuple[int, ...], network_appearance: int | None) -> None:
        self.others: list[bytes] = []
        self.failure: str | None = None  # why the stream cannot be followed any further
        self._contexts = list(routing_contexts)
        self._appearance = -1 if network_appearance is None else network_appearance
        self._rest = b""
        self._padding = 0

    def read_stream(self, chunk: bytes) -> list[bytes]:
        """Take the next octets of a stream in which messages lie end to end."""
        msus: list[bytes] = []
        octets = self._rest + chunk if self._rest else chunk
        size = len(octets)
        at = 0
        while at < size:
            # A sender may leave the last padding out of the length, and send it or not
            # (RFC 4666 3.1.4). No message starts with a zero, so this tells which.
            if self._padding and octets[at] == 0:
                self._padding -= 1
                at += 1
                continue
            self._padding = 0
            if size - at < _COMMON_HEADER_OCTETS:
                break
            length = _word(octets, at + 4)
            if length < _COMMON_HEADER_OCTETS or length > MAX_MESSAGE_OCTETS:
                self.failure = f"the peer is not speaking M3UA: a message length of {length}"
                self._rest = octets[at : at + _COMMON_HEADER_OCTETS]  # stay stuck here
                return msus
            if length > size - at:
                break
            if not self._take(octets, at, at + length, msus):
                self.others.append(octets[at : at + length])
            self._padding = -length & 3
            at += length
        self._rest = octets[at:]
        return msus

    def read_records(self, records: list[bytes]) -> list[bytes]:
        """Take whole messages, from a transport that keeps their boundaries."""
        msus: list[bytes] = []
        for record in records:
            size = len(record)
            framed = size >= _COMMON_HEADER_OCTETS and _word(record, 4) == size
            if not (framed and self._take(record, 0, size, msus)):
                self.others.append(record)
        return msus

    def _take(self, octets: bytes, at: int, end: int, msus: list[bytes]) -> bool:
        if octets[at] != 1 or octets[at + 2] != 1 or octets[at + 3] != 1:  # version 1, DATA
            return False
        msu_at = msu_end = 0
        at += _COMMON_HEADER_OCTETS
        while at < end:
            if end - at < 4:
                return False
            tag = octets[at] << 8 | octets[at + 1]
            length = octets[at + 2] << 8 | octets[at + 3]
            if length < 4 or length > end - at:
                return False
            if tag == _PROTOCOL_DATA:
                if msu_at or length < 4 + HEADER_OCTETS:
                    return False
                msu_at = at + 4
                msu_end = at + length
            elif tag == _ROUTING_CONTEXT:
                if length != 8 or not self._serves(_word(octets, at + 4)):
                    return False
            elif tag == _NETWORK_APPEARANCE and (
                length != 8 or (self._appearance >= 0 and _word(octets, at + 4) != self._appearance)
            ):
                return False
            at += (length + 3) & ~3
        if not msu_at or octets[msu_at + SERVICE_INDICATOR_AT] != SCCP:
            return False
        msus.append(octets[msu_at:msu_end])
        return True

    def _serves(self, context: int) -> bool:
        for ours in self._contexts:
            if ours == context:
                return True
        return not self._contexts


class Writer:
    """Wraps MSUs in DATA. What goes before an MSU depends only on its length, and is kept."""

    def __init__(self, routing_context: int | None, network_appearance: int | None) -> None:
        self._parameters: dict[int, bytes] = {}
        if network_appearance is not None:
            self._parameters[Tag.NETWORK_APPEARANCE] = words(network_appearance)
        if routing_context is not None:
            self._parameters[Tag.ROUTING_CONTEXT] = words(routing_context)
        self._heads: dict[int, bytes] = {}  # at most one for each length that SCCP can make

    def frame(self, msu: bytes) -> bytes:
        """One DATA message."""
        return self._head(len(msu)) + msu + _PADDING[len(msu) & 3]

    def frame_all(self, msus: list[bytes]) -> bytes:
        """DATA messages, end to end."""
        parts: list[bytes] = []
        for msu in msus:
            size = len(msu)
            parts.append(self._head(size))
            parts.append(msu)
            if size & 3:
                parts.append(_PADDING[size & 3])
        return b"".join(parts)

    def _head(self, size: int) -> bytes:
        head = self._heads.get(size)
        if head is None:
            parameters = self._parameters.copy()
            parameters[Tag.PROTOCOL_DATA] = bytes(size)
            whole = Message(Kind.DATA, parameters).encode()
            head = self._heads[size] = whole[: len(whole) - ((size + 3) & ~3)]
        return head
