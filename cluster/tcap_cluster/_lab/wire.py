"""The bytes that the load exchanges with the probe application.

They are spelled out from Q.773, not taken from the stack's codec: the judge must not share a fault
with what it judges, and a template costs one concatenation. Every length fits the short form.
"""

from typing import Final

from tcap_instance.msu import HEADER_OCTETS

BEGIN: Final = 0x62
END: Final = 0x64
CONTINUE: Final = 0x65
ABORT: Final = 0x67
ORIGINATING_TID: Final = 0x48
DESTINATION_TID: Final = 0x49
DIALOGUE_PORTION: Final = 0x6B

ECHO: Final = 1
COUNT: Final = 2
FINISH: Final = 3

TID_OCTETS: Final = 4
INVOKE_ID_MAX: Final = 127

# What `Reply.read` finds, besides END, CONTINUE and ABORT.
UNREADABLE: Final = 0
MANAGEMENT: Final = 1
RETURNED: Final = 2

_UDT: Final = 0x09
_UDTS: Final = 0x0A
_XUDT: Final = 0x11
_XUDTS: Final = 0x12
_MANAGEMENT_FORMAT_MAX: Final = 6  # Q.713 5.1.1


def _element(tag: int, *contents: bytes) -> bytes:
    joined = b"".join(contents)
    return bytes((tag, len(joined))) + joined


def _integer(value: int) -> bytes:
    return _element(0x02, bytes((value,)))


def _invoke(invoke_id: int, operation: int, parameter: bytes) -> bytes:
    return _element(0x6C, _element(0xA1, _integer(invoke_id), _integer(operation), parameter))


def _result(invoke_id: int, operation: int, parameter: bytes) -> bytes:
    outcome = _element(0x30, _integer(operation), parameter)
    return _element(0x6C, _element(0xA2, _integer(invoke_id), outcome))


_CONTEXT: Final = _element(0xA1, _element(0x06, bytes.fromhex("2b060103860501")))  # 1.3.6.1.3.773.1
_AARQ: Final = _element(
    DIALOGUE_PORTION,
    _element(
        0x28,
        _element(0x06, bytes.fromhex("00118605010101")),  # dialogue-as-id
        _element(0xA0, _element(0x60, _element(0x80, b"\x07\x80"), _CONTEXT)),
    ),
)
_ACCEPTED: Final = _CONTEXT + _element(0xA2, _integer(0))
_PARAMETER: Final = _element(0x04, bytes(range(28)))
_INVOKE_IDS: Final = range(INVOKE_ID_MAX + 1)

# Component portions, by invoke ID. Those of results lack their last octet, the counter.
COUNTS: Final = [_invoke(number, COUNT, b"") for number in _INVOKE_IDS]
FINISHES: Final = [_invoke(number, FINISH, b"") for number in _INVOKE_IDS]
_COUNTED: Final = [_result(number, COUNT, _integer(0))[:-1] for number in _INVOKE_IDS]
_FINISHED: Final = [_result(number, FINISH, _integer(0))[:-1] for number in _INVOKE_IDS]
_ECHOED: Final = _result(1, ECHO, _PARAMETER)
_COUNTED_OCTETS: Final = len(_COUNTED[0]) + 1
_INVOKE_ID_AT: Final = 6

UNRECOGNIZED_TID: Final = _element(0x4A, b"\x01")
RESOURCE_LIMITATION: Final = _element(0x4A, b"\x04")


class Requests:
    """Builds the load's MSUs. `envelopes` has one for each SLS in use: a UDT up to its data."""

    def __init__(self, envelopes: list[bytes], operation: int) -> None:
        self._envelopes = envelopes
        self._begin_tail = _AARQ + _invoke(1, operation, _PARAMETER)
        length = 2 + TID_OCTETS + len(self._begin_tail)
        head = bytes((length + 2, BEGIN, length, ORIGINATING_TID, TID_OCTETS))
        self._begin_heads = [envelope + head for envelope in envelopes]
        self._continue_heads = [
            bytes((size + 2, CONTINUE, size, ORIGINATING_TID, TID_OCTETS))
            for size in (4 + TID_OCTETS + octets + len(COUNTS[0]) for octets in range(5))
        ]
        self._destination_heads = [bytes((DESTINATION_TID, octets)) for octets in range(5)]

    def begin(self, tid: int) -> bytes:
        head = self._begin_heads[tid % len(self._begin_heads)]
        return b"".join([head, tid.to_bytes(TID_OCTETS, "big"), self._begin_tail])

    def proceed(self, tid: int, peer_tid: bytes, components: bytes) -> bytes:
        """A Continue, with one of COUNTS or FINISHES."""
        return b"".join(
            [
                self._envelopes[tid % len(self._envelopes)],
                self._continue_heads[len(peer_tid)],
                tid.to_bytes(TID_OCTETS, "big"),
                self._destination_heads[len(peer_tid)],
                peer_tid,
                components,
            ]
        )


class Reply:
    """What the latest MSU said. One is used over and over."""

    def __init__(self) -> None:
        self.tid = 0
        self.peer_tid = b""  # of a Continue
        self.reason = b""  # of an Abort
        self.accepted = False  # it accepts our application context
        self.invoke_id = 0  # 0 if the components are not an answer that the probe gives
        self.operation = 0
        self.counter = 0

    def read(self, msu: bytes) -> int:
        """Take in an MSU, and return its kind."""
        try:
            return self._read(msu)
        except IndexError:
            return UNREADABLE

    def _read(self, msu: bytes) -> int:
        carrier = msu[HEADER_OCTETS]
        if carrier == _UDT:
            at = HEADER_OCTETS + 4
        elif carrier == _XUDT:
            at = HEADER_OCTETS + 5
        else:
            return RETURNED if carrier in (_UDTS, _XUDTS) else UNREADABLE
        at += msu[at]
        end = at + 1 + msu[at]
        kind = msu[at + 1]
        if kind <= _MANAGEMENT_FORMAT_MAX:
            return MANAGEMENT
        if end > len(msu) or at + 3 + msu[at + 2] != end:
            return UNREADABLE
        at += 3
        if kind == CONTINUE:
            octets = msu[at + 1]
            if msu[at] != ORIGINATING_TID or not 1 <= octets <= TID_OCTETS:
                return UNREADABLE
            self.peer_tid = msu[at + 2 : at + 2 + octets]
            at += 2 + octets
        elif kind != END and kind != ABORT:
            return UNREADABLE
        if msu[at] != DESTINATION_TID or msu[at + 1] != TID_OCTETS:
            return UNREADABLE
        self.tid = msu[at + 2] << 24 | msu[at + 3] << 16 | msu[at + 4] << 8 | msu[at + 5]
        at += 2 + TID_OCTETS
        if kind == ABORT:
            self.reason = msu[at:end]
            return kind
        self.accepted = False
        if at < end and msu[at] == DIALOGUE_PORTION:
            start = at
            at += 2 + msu[at + 1]
            if _ACCEPTED not in msu[start:at]:
                return UNREADABLE
            self.accepted = True
        self._read_components(msu, at, end, kind)
        return kind

    def _read_components(self, msu: bytes, at: int, end: int, kind: int) -> None:
        self.invoke_id = 0
        if end - at == _COUNTED_OCTETS:
            invoke_id = msu[at + _INVOKE_ID_AT]
            heads = _FINISHED if kind == END else _COUNTED
            if invoke_id <= INVOKE_ID_MAX and msu[at : end - 1] == heads[invoke_id]:
                self.invoke_id = invoke_id
                self.operation = FINISH if kind == END else COUNT
                self.counter = msu[end - 1]
        elif kind == END and msu[at:end] == _ECHOED:
            self.invoke_id = self.counter = 1
            self.operation = ECHO
