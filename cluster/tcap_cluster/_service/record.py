"""A dialogue at rest: the bytes that are replicated.

A head of fixed size comes first, so that the next deadline is read without unpacking the rest.
The sections behind it stay bytes until someone needs them.
"""

import struct
from typing import Final

from tcap_instance.errors import DecodeError
from tcap_instance.sccp.segments import train_deadline_ms

VERSION: Final = 1

# Keys below this one are TIDs, and those above it are segment trains.
TALLY_KEY: Final = 1 << 32

# Flags
OUTGOING: Final = 1  # an application opened it
CALL: Final = 2  # `Application.call` did
IDLE_NEXT: Final = 4  # the deadline is that of the idle timer
QUEUED: Final = 8  # it holds inputs that have not been served

AT_ONCE: Final = 1  # the deadline of a record with queued inputs, for whoever takes it over

# Version, flags, deadline, SSN, quality, tenure, and the lengths of all sections but the last
_HEAD: Final = struct.Struct(">BBQBIIHIII")
_HEAD_OCTETS: Final = _HEAD.size
_pack_head: Final = _HEAD.pack
_unpack_head: Final = _HEAD.unpack_from
_FLAGS_AT: Final = 1
_DEADLINE_END: Final = 10


class Record:
    """The parts of a record.

    Attributes:
        deadline_ms: When its next timer runs out; 0 if it has none.
        quality: The packed quality of service.
        tenure: Names the ownership under which its handlers last ran.
        network: The name of its network context.
        machine: TCAP's packed state; empty before the first input is served.
        extras: See `sections.Extras`; empty if there are none.
        state: The application's own, in MessagePack; empty if there is none.
        queue: See `sections.Queued`; empty if no input waits.
    """

    def __init__(self, flags: int, ssn: int, quality: int, tenure: int, network: bytes) -> None:
        self.flags = flags
        self.deadline_ms = 0
        self.ssn = ssn
        self.quality = quality
        self.tenure = tenure
        self.network = network
        self.machine = b""
        self.extras = b""
        self.state = b""
        self.queue = b""

    def pack(self) -> bytes:
        flags = self.flags | QUEUED if len(self.queue) else self.flags & ~QUEUED
        head = _pack_head(
            VERSION,
            flags,
            self.deadline_ms,
            self.ssn,
            self.quality,
            self.tenure,
            len(self.network),
            len(self.machine),
            len(self.extras),
            len(self.state),
        )
        return b"".join([head, self.network, self.machine, self.extras, self.state, self.queue])


def is_readable(packed: bytes) -> bool:
    return len(packed) >= _HEAD_OCTETS and packed[0] == VERSION


def unpack_record(packed: bytes) -> Record:
    if not is_readable(packed):
        raise DecodeError(f"a dialogue's record is not of format {VERSION}", 0)
    head: tuple[int, int, int, int, int, int, int, int, int, int] = _unpack_head(packed)
    _, flags, deadline_ms, ssn, quality, tenure, network, machine, extras, state = head
    machine_at = _HEAD_OCTETS + network
    extras_at = machine_at + machine
    state_at = extras_at + extras
    queue_at = state_at + state
    record = Record(flags, ssn, quality, tenure, packed[_HEAD_OCTETS:machine_at])
    record.deadline_ms = deadline_ms
    record.machine = packed[machine_at:extras_at]
    if extras:
        record.extras = packed[extras_at:state_at]
    if state:
        record.state = packed[state_at:queue_at]
    if flags & QUEUED:
        record.queue = packed[queue_at:]
    return record


def flags_of(packed: bytes) -> int:
    """The flags of a record; none, if it is unreadable."""
    return packed[_FLAGS_AT] if is_readable(packed) else 0


def due_ms(packed: bytes) -> int:
    """When a record next needs attention; 0 for never."""
    if not is_readable(packed) or packed[_FLAGS_AT] & QUEUED:
        return AT_ONCE
    deadline_ms = 0
    for at in range(_FLAGS_AT + 1, _DEADLINE_END):
        deadline_ms = deadline_ms << 8 | packed[at]
    return deadline_ms


def deadline_of(key: int, packed: bytes) -> int:
    """When a dialogue or a train next needs attention; 0 for never."""
    return train_deadline_ms(packed) if key > TALLY_KEY else due_ms(packed)
