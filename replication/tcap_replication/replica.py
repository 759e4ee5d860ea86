"""A copy of a range, built by applying its log."""

from collections import deque
from collections.abc import Sequence
from typing import Any, Final

from msgspec import MsgspecError, Raw

from tcap_replication.entry import (
    FORMAT,
    NO_MESSAGES,
    NOWHERE,
    REWRITE_BEGINS,
    WHOLE,
    Entry,
    Position,
    decode_entry,
    parse_position,
    stream_id,
)

MARKS_MAX: Final = 256  # senders remembered; the one heard from longest ago is forgotten first
NO_CURSOR: Final = -1


class UnreadableLog(Exception):
    """The log holds an entry that this release cannot read."""


def remember_mark(marks: dict[int, int], sender: int, number: int) -> None:
    marks.pop(sender, None)
    marks[sender] = number
    if len(marks) > MARKS_MAX:
        del marks[next(iter(marks))]


class Replica:
    """Everything that a new owner needs, as of `position`. The records stay packed."""

    def __init__(self) -> None:
        self.position: Position = NOWHERE
        self.records: dict[int, bytes] = {}
        self.marks: dict[int, int] = {}
        self.cursor = NO_CURSOR
        self.in_doubt: deque[tuple[Position, Raw]] = deque()
        # During a rewrite, what was held before it. It counts only if the rewriter dies.
        self.shelved: dict[int, bytes] | None = None

    def next_id(self) -> str:
        """Where `XRANGE` finds what comes next."""
        return "(" + stream_id(self.position)

    def apply(self, stream_entries: list[Any]) -> bool:
        """Apply what `XRANGE` returned. False means a gap: start over, with a new replica."""
        for identifier, fields in stream_entries:
            position = parse_position(identifier)
            if position[1] == 0:
                continue
            entry = _decode(identifier, fields)
            if entry.rewrite == REWRITE_BEGINS:
                self.merge_shelved()
                self.shelved, self.records = self.records, {}
            elif entry.after != self.position and self.position != NOWHERE:
                return False
            self._apply(position, entry)
        return True

    def merge_shelved(self) -> bool:
        """Give up waiting for a rewrite to complete. Returns whether one was under way."""
        shelved = self.shelved
        if shelved is None:
            return False
        shelved.update(self.records)
        self.records, self.shelved = shelved, None
        return True

    def _apply(self, position: Position, entry: Entry) -> None:
        if entry.rewrite == WHOLE:
            self.shelved = None
        records, shelved = self.records, self.shelved
        for key in entry.ended:
            records.pop(key, None)
            if shelved is not None:
                shelved.pop(key, None)
        records.update(entry.changed)
        for sender, number in entry.marks.items():
            remember_mark(self.marks, sender, number)
        sent = (position[0], entry.sent)
        while self.in_doubt and self.in_doubt[0][0] <= sent:
            self.in_doubt.popleft()
        if entry.messages != NO_MESSAGES:
            self.in_doubt.append((position, entry.messages))
        self.cursor = entry.cursor
        self.position = position


def _decode(identifier: bytes, fields: Sequence[bytes]) -> Entry:
    if fields[0] != FORMAT:
        raise UnreadableLog(f"entry {identifier.decode()} has the unknown format {fields[0]!r}")
    try:
        return decode_entry(fields[1])
    except MsgspecError as error:
        raise UnreadableLog(f"entry {identifier.decode()} is damaged: {error}") from None
