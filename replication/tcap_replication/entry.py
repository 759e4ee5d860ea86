"""What a range's log holds.

The log is a stream whose IDs are `epoch-sequence`. Sequence 0 is a claim, which only raises the
stream's last ID past every earlier owner's. Every other entry is one commit, in a field that is
named after its format.
"""

from typing import Final

from msgspec import Raw, Struct, msgpack

FORMAT: Final = b"v1"

Position = tuple[int, int]
"""Epoch and sequence."""

NOWHERE: Final[Position] = (0, 0)

# The values of `Entry.rewrite`. The first entry that is WHOLE again completes the rewrite.
WHOLE: Final = 0
REWRITE_BEGINS: Final = 1
REWRITE_GOES_ON: Final = 2

NO_MESSAGES: Final = Raw(msgpack.encode([]))


class Entry(Struct, array_like=True, gc=False):
    """One commit. `ended` applies before `changed`."""

    after: Position  # the entry before it: trimming is silent, and this reveals a gap
    rewrite: int
    changed: dict[int, bytes]
    ended: list[int]
    marks: dict[int, int]  # by sender, the number of its last inbox batch that has been served
    cursor: int  # of the owner's key allocator
    sent: int  # the messages of this epoch up to this sequence, and of earlier epochs, have left
    messages: Raw  # a list, which only a new owner decodes


encode_entry: Final = msgpack.Encoder().encode
decode_entry: Final = msgpack.Decoder(Entry).decode


def stream_id(position: Position) -> str:
    return f"{position[0]}-{position[1]}"


def parse_position(identifier: bytes) -> Position:
    epoch, _, sequence = identifier.partition(b"-")
    return int(epoch), int(sequence)
