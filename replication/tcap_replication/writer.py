"""The owner's side of a log: commit, then send.

One commit is in flight at a time, and the next batch gathers meanwhile. A commit that fails is
repeated unchanged until the store says one of three things:

    done     its messages may leave, for as long as the lease lasts
    fenced   another node has claimed the range
    behind   the store has lost entries: bid for the range, and rewrite it from memory
"""

from collections import deque
from collections.abc import Callable
from typing import Any, Final, Protocol

from msgspec import Raw, msgpack

from tcap_replication.claim import Grant, Outcome, Refusal, claim, closed_at
from tcap_replication.compaction import Compaction
from tcap_replication.entry import (
    FORMAT,
    REWRITE_BEGINS,
    REWRITE_GOES_ON,
    WHOLE,
    Entry,
    Position,
    encode_entry,
    stream_id,
)
from tcap_replication.inbox import Batch
from tcap_replication.journal import Journal
from tcap_replication.keys import RangeKeys
from tcap_replication.replica import Replica, remember_mark
from tcap_replication.scripts import COMMIT, RELEASE
from tcap_replication.session import Session
from tcap_replication.store import Argument, StoreError

RENEWALS_PER_LEASE: Final = 4
SENT_WAIT_MS: Final = 5000  # a message counts as sent after this, though a gateway be stalled

_encode: Final = msgpack.Encoder().encode


class Owner(Protocol):
    """What a writer tells the node."""

    def send(self, messages: list[Any]) -> None:
        """These are committed, and the lease holds."""

    def all_sent(self) -> bool:
        """Whether everything given to `send` would leave even if this process died now."""

    def committed(self, took_us: int) -> None: ...

    def rewriting(self) -> None:
        """The store had lost entries, and gets the whole range again."""

    def deposed(self, uncommitted: list[Any], uncertain: int) -> None:
        """The range is lost. These inputs had no effect; of `uncertain` more, nobody can tell."""

    def released(self, replica: Replica) -> None:
        """The range is handed over, in the state that `replica` holds."""


class _Commit:
    """An entry on its way to the store, and all that waits for it."""

    def __init__(self, position: Position, entry: Entry, arguments: list[Argument]) -> None:
        self.position = position
        self.entry = entry
        self.arguments = arguments
        self.messages: list[object] = []
        self.actions: list[Callable[[], None]] = []
        self.inputs: list[object] = []
        self.trims_fully = False
        self.asked_us = 0


class LogWriter:
    """Commits a journal. The node changes `journal`, `inputs` and `cursor`, then calls `commit`."""

    def __init__(
        self, session: Session, keys: RangeKeys, grant: Grant, replica: Replica, owner: Owner
    ) -> None:
        self._session = session
        self._keys = keys
        self._owner = owner
        unfinished = replica.merge_shelved()
        self.journal = Journal(replica.records)
        self.cursor = replica.cursor
        self.inputs: list[object] = []  # served since the last commit, and held nowhere else
        self.marks = replica.marks
        self._new_marks: dict[int, int] = {}
        self._inbox_through: Batch | None = None
        self._uncertain = 0
        self._tail = replica.position
        self._flight: _Commit | None = None
        self._held: deque[tuple[int, list[object]]] = deque()  # committed, but the lease ran out
        self._asking = False
        self._behind = False
        self._heir: int | None = None
        self._closed = False
        self._last_asked_ms = 0
        self.lease_until_ms = grant.asked_ms + session.lease_ms
        if grant.replay_to is None:
            self._open_epoch(grant.epoch, REWRITE_BEGINS)
        else:
            self._open_epoch(grant.epoch, REWRITE_GOES_ON if unfinished else WHOLE)

    def _open_epoch(self, epoch: int, rewrite: int) -> None:
        self.epoch = epoch
        self._sequence = 0
        self._rewrite = rewrite
        self._compaction = Compaction(self.journal.records, self._session.clock.local_ms())
        # Sequences whose messages have gone to the owner, to the kernel, and into a sent mark.
        self._handed = self._sent = self._marked = 0
        self._waiting_since_ms = 0

    def is_new(self, batch: Batch) -> bool:
        """Count an inbox batch as served by the next commit. False if an earlier one served it."""
        self._inbox_through = batch
        if batch.number <= self.marks.get(batch.sender, 0):
            return False
        remember_mark(self.marks, batch.sender, batch.number)
        self._new_marks[batch.sender] = batch.number
        return True

    def is_rewriting(self) -> bool:
        return self._behind or self._rewrite != WHOLE

    def commit(self) -> None:
        """Start a commit, if there is something to commit and none is in flight."""
        if self._flight is None and not self._closed and self._has_news():
            self._start()

    def tick(self) -> None:
        """Retry, renew the lease, mark messages as sent, compact, and hand over."""
        if self._closed or self._asking:
            return
        if self._behind:
            self._bid()
        elif self._flight is not None:
            self._ask(self._flight)
        else:
            now_ms = self._session.clock.local_ms()
            renewal = now_ms - self._last_asked_ms >= self._session.lease_ms // RENEWALS_PER_LEASE
            self._note_sent(now_ms)
            if self._heir is not None and self._is_drained():
                self._release(self._heir)
            elif renewal or self._sent > self._marked or self._compaction.is_passing():
                self._start()

    def hand_over(self, heir: int) -> None:
        """Release the range to that boot ID, or to anyone if 0, once all is committed and sent."""
        self._heir = heir
        self.tick()

    def _has_news(self) -> bool:
        journal = self.journal
        if journal.changed or journal.ended or journal.messages or journal.actions:
            return True
        if self.inputs or self._inbox_through or self._held:
            return True
        return self._sequence == 0 or self._rewrite != WHOLE

    def _is_drained(self) -> bool:
        return not self._has_news() and self._marked == self._handed

    def _note_sent(self, now_ms: int) -> None:
        if self._sent < self._handed and (
            self._owner.all_sent() or now_ms - self._waiting_since_ms > SENT_WAIT_MS
        ):
            self._sent = self._handed

    def _start(self) -> None:
        session, journal, compaction = self._session, self.journal, self._compaction
        journal.before_commit()
        now_ms = session.clock.local_ms()
        self._sequence += 1
        position = (self.epoch, self._sequence)
        rewrite = self._rewrite
        if (self._sequence == 1 and rewrite != WHOLE) or compaction.is_due(now_ms):
            compaction.begin(position, now_ms, rewrite != WHOLE)
            self._new_marks = dict(self.marks)
        growth = 1 + len(journal.changed) + len(journal.ended) + len(journal.messages)
        compaction.add_to(journal.changed, growth, now_ms)
        if rewrite == REWRITE_GOES_ON and not compaction.is_passing():
            rewrite = WHOLE
        self._rewrite = WHOLE if rewrite == WHOLE else REWRITE_GOES_ON
        self._note_sent(now_ms)

        entry = Entry(
            self._tail,
            rewrite,
            journal.changed,
            journal.ended,
            self._new_marks,
            self.cursor,
            self._sent,
            Raw(_encode(journal.messages)),
        )
        unsent = self._sent < self._handed or len(self._held) > 0
        sent = (self.epoch, self._sent) if unsent else position
        trim_to = compaction.trim_to(sent, now_ms)
        arguments: list[Argument] = [
            session.boot,
            session.lease_ms,
            self.epoch,
            stream_id(position),
            "" if rewrite == REWRITE_BEGINS else stream_id(self._tail),
            FORMAT,
            encode_entry(entry),
            "" if trim_to is None else stream_id(trim_to),
        ]
        if self._inbox_through is not None:
            arguments += (self._inbox_through.identifier, self._inbox_through.head)
        flight = self._flight = _Commit(position, entry, arguments)
        flight.trims_fully = trim_to is not None and trim_to != sent
        flight.messages, journal.messages = journal.messages, []
        flight.actions, journal.actions = journal.actions, []
        flight.inputs, self.inputs = self.inputs, []
        journal.changed, journal.changed_octets, journal.ended = {}, 0, []
        self._new_marks, self._inbox_through = {}, None
        self._ask(flight)

    def _ask(self, flight: _Commit) -> None:
        self._asking = True
        flight.asked_us = self._session.clock.local_us()
        self._last_asked_ms = flight.asked_us // 1000
        self._session.store.run(COMMIT, self._keys.all, flight.arguments, self._on_reply, True)

    def _on_reply(self, reply: Any) -> None:
        self._asking = False
        flight = self._flight
        assert flight is not None
        if isinstance(reply, int):
            self._confirm(flight, reply)
        elif isinstance(reply, StoreError):
            self._session.on_error(reply)
        elif reply[0] == b"fenced":
            self._depose(flight, reply[1] if len(reply) > 1 else None)
        else:
            self._behind = True
            self.lease_until_ms = 0
            self._bid()

    def _confirm(self, flight: _Commit, trimmed: int) -> None:
        now_us = self._session.clock.local_us()
        self._flight = None
        self._tail = flight.position
        self._marked = flight.entry.sent
        self._uncertain = 0
        self.lease_until_ms = self._last_asked_ms + self._session.lease_ms
        if flight.trims_fully and trimmed == 0:
            self._compaction.trimmed_all()
        self._owner.committed(now_us - flight.asked_us)
        if flight.messages:
            self._held.append((flight.position[1], flight.messages))
        while self._held and now_us // 1000 < self.lease_until_ms:
            if self._sent == self._handed:
                self._waiting_since_ms = now_us // 1000
            self._handed, messages = self._held.popleft()
            self._owner.send(messages)
        for action in flight.actions:
            action()

    def _bid(self) -> None:
        flight = self._flight
        assert flight is not None
        # A follower may have the entry in flight. But an epoch that no commit has confirmed may
        # rest on a claim that the store has lost, and must not outrank the rightful owner's.
        position = flight.position if flight.position[1] > 1 else self._tail
        self._asking = True
        claim(self._session, self._keys, position, self._on_outcome, owned_epoch=self.epoch)

    def _on_outcome(self, outcome: Outcome) -> None:
        self._asking = False
        flight = self._flight
        assert flight is not None
        if isinstance(outcome, Grant):
            self._behind = False
            self._begin_rewrite(flight, outcome)
        elif isinstance(outcome, Refusal):
            self._behind = False
            if outcome.epoch != self.epoch:
                self._depose(flight, outcome.closed)

    def _begin_rewrite(self, flight: _Commit, grant: Grant) -> None:
        """Put all that has not left back into the journal, for the first entry of a new epoch."""
        journal = self.journal
        for key in [*flight.entry.changed, *flight.entry.ended]:
            if key in journal.records:
                journal.changed[key] = journal.records[key]
            else:
                journal.ended.append(key)
        held = [message for _, messages in self._held for message in messages]
        journal.messages = held + flight.messages + journal.messages
        journal.actions = flight.actions + journal.actions
        self._uncertain += len(flight.inputs)
        if flight.position[1] > 1:
            self._tail = flight.position
        self._held.clear()
        self._flight = None
        self._inbox_through = None
        self.lease_until_ms = grant.asked_ms + self._session.lease_ms
        self._open_epoch(grant.epoch, REWRITE_BEGINS)
        self._owner.rewriting()

    def _depose(self, flight: _Commit, closed: bytes | None) -> None:
        """Refused is not uncommitted: an earlier try of this commit may have gone through."""
        self._close()
        last = closed_at(closed, self.epoch)
        if last is None:
            self._owner.deposed(self.inputs, self._uncertain + len(flight.inputs))
        elif last >= flight.position[1]:
            self._owner.deposed(self.inputs, 0)
        else:
            self._owner.deposed(flight.inputs + self.inputs, self._uncertain)

    def _release(self, heir: int) -> None:
        self._asking = True
        self.lease_until_ms = 0
        arguments = (self.epoch, stream_id(self._tail), heir)
        self._session.store.run(RELEASE, self._keys.all, arguments, self._on_released, True)

    def _on_released(self, reply: object) -> None:
        self._asking = False
        if isinstance(reply, StoreError):
            self._session.on_error(reply)
            return
        if reply == 0:  # this may be the only copy: a commit leads to a bid, and to a rewrite
            self._start()
            return
        self._close()
        replica = Replica()
        replica.position, replica.records = self._tail, self.journal.records
        replica.marks, replica.cursor = self.marks, self.cursor
        self._owner.released(replica)

    def _close(self) -> None:
        self._closed = True
        self.lease_until_ms = 0
