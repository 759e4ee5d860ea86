"""A range's inbox: a stream in which input from other nodes waits for the owner.

A batch names its sender and number, and is retried unchanged. The owner commits each sender's last
number with the effects of serving it, so a batch that was appended twice is served once. The same
commit trims the inbox, which therefore starts at the committed position.
"""

from collections import deque
from typing import Any, Final

from msgspec import MsgspecError, Raw, msgpack

from tcap_replication.entry import FORMAT
from tcap_replication.keys import RangeKeys
from tcap_replication.scripts import APPEND
from tcap_replication.session import Session
from tcap_replication.store import Argument, StoreError

BATCH_ITEMS_MAX: Final = 512
BATCH_OCTETS: Final = 64 << 10  # a batch is closed when it passes this
BATCHES_MAX: Final = 8192  # in one inbox; a full one refuses
READ_BATCHES: Final = 64
BLOCK_MS: Final = 500
HEAD_OCTETS: Final = 20  # of an encoded batch: enough to hold its sender and number
START: Final = b"0-0"

_encode: Final = msgpack.Encoder().encode
_decode: Final = msgpack.Decoder(tuple[int, int, Raw]).decode


def encode_batch(sender: int, number: int, items: list[object]) -> bytes:
    return _encode((sender, number, items))


class UnreadableBatch(Exception):
    """An inbox held something that this release cannot read."""


class InboxSender:
    """Appends items to one inbox in order, a batch at a time. The caller bounds `pending`."""

    def __init__(self, session: Session, keys: RangeKeys) -> None:
        self._session = session
        self._keys = keys
        self._batches: deque[list[object]] = deque()
        self._open_octets = 0
        self._encoded: bytes | None = None
        self._encoded_items = 0
        self._asking = False
        self._failed = False
        self.number = 0  # of the last batch made
        self.pending = 0  # items that the store has not confirmed

    def add(self, item: object, octets: int) -> None:
        batches = self._batches
        if not batches or self._open_octets >= BATCH_OCTETS or len(batches[-1]) >= BATCH_ITEMS_MAX:
            batches.append([])
            self._open_octets = 0
        batches[-1].append(item)
        self._open_octets += octets
        self.pending += 1

    def flush(self) -> None:
        if self._asking or self._failed or self.pending == 0:
            return
        if self._encoded is None:
            items = self._batches.popleft()
            self.number += 1
            self._encoded = encode_batch(self._session.boot, self.number, items)
            self._encoded_items = len(items)
        self._asking = True
        arguments = (BATCHES_MAX, FORMAT, self._encoded)
        self._session.store.run(APPEND, (self._keys.inbox,), arguments, self._on_reply, True)

    def tick(self) -> None:
        self._failed = False

    def _on_reply(self, reply: object) -> None:
        self._asking = False
        if reply == 1:
            self.pending -= self._encoded_items
            self._encoded = None
            return
        self._failed = True
        error = (
            reply if isinstance(reply, StoreError) else StoreError(f"{self._keys.inbox} is full")
        )
        self._session.on_error(error)


class Batch:
    """One entry of an inbox. `items` is a MessagePack list."""

    def __init__(
        self, identifier: bytes, head: bytes, sender: int, number: int, items: Raw
    ) -> None:
        self.identifier = identifier
        self.head = head
        self.sender = sender
        self.number = number
        self.items = items


class InboxReader:
    """Keeps a read waiting on the inbox whenever the owner has served all of `batches`."""

    def __init__(self, session: Session, keys: RangeKeys) -> None:
        self._session = session
        self._keys = keys
        self.batches: deque[Batch] = deque()
        self._position = START
        self._generation = 0
        self._asking = False
        self._failed = False
        self._at_end = False
        self._steady_ms = 0
        self._replied_ms = 0
        self._fence_asked = 0
        self._fence_passed = 0

    def read(self) -> None:
        if self._asking or self._failed or self.batches:
            return
        self._asking = True
        generation, fence = self._generation, self._fence_asked
        inbox = self._keys.inbox
        command: list[Argument] = ["XREAD", "COUNT", READ_BATCHES]
        waits = self._at_end and fence == self._fence_passed
        if waits:
            command += ("BLOCK", BLOCK_MS)
        command += ("STREAMS", inbox, self._position)
        ask = self._session.store.block if waits else self._session.store.call
        ask(inbox, command, lambda reply: self._on_reply(reply, generation, fence))

    def fence(self) -> int:
        """Start over. The result is for `has_passed`, and stands for all that is there by now."""
        self.rewind()
        self._fence_asked += 1
        return self._fence_asked

    def has_passed(self, fence: int) -> bool:
        return self._fence_passed >= fence and not self.batches

    def rewind(self) -> None:
        """Read from the start again: another server's IDs can be lower than those seen so far."""
        self.batches.clear()
        self._position = START
        self._generation += 1
        self._asking = False
        self._at_end = False

    def tick(self) -> None:
        self._failed = False

    def _has_reconnected(self) -> bool:
        """Since the last reply. A failover between two reads fails neither of them."""
        steady_ms = self._session.store.steady_ms(self._keys.inbox)
        now_ms = self._session.clock.local_ms()
        unbroken_ms = self._steady_ms + (now_ms - self._replied_ms) * 9 // 10 - 2
        self._steady_ms, self._replied_ms = steady_ms, now_ms
        return steady_ms < unbroken_ms

    def _on_reply(self, reply: Any, generation: int, fence: int) -> None:
        if generation != self._generation:
            return
        self._asking = False
        if isinstance(reply, StoreError):
            self._session.on_error(reply)
            self.rewind()
            self._failed = True
            return
        if self._has_reconnected():
            self.rewind()
            return
        entries = reply[0][1] if reply else []
        self._at_end = len(entries) < READ_BATCHES
        if self._at_end:
            self._fence_passed = fence
        for identifier, fields in entries:
            self._position = identifier
            try:
                if fields[0] != FORMAT:
                    raise ValueError(f"unknown format {fields[0]!r}")
                sender, number, items = _decode(fields[1])
            except (MsgspecError, ValueError) as error:
                self._session.on_error(UnreadableBatch(f"{self._keys.inbox}: {error}"))
            else:
                self.batches.append(
                    Batch(identifier, fields[1][:HEAD_OCTETS], sender, number, items)
                )
