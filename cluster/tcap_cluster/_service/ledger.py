"""The records of one range, kept in step with their number and their deadlines."""

import struct
from typing import Final

from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.record import (
    IDLE_NEXT,
    OUTGOING,
    QUEUED,
    TALLY_KEY,
    deadline_of,
    flags_of,
)
from tcap_cluster._service.scan import Scan
from tcap_cluster._service.shared import Shared
from tcap_cluster._service.wheel import Wheel
from tcap_instance.sccp.segments import References
from tcap_instance.tid import TidAllocator
from tcap_replication.journal import Journal

# The tally is a record too, so that a new owner knows its load without counting.
_TALLY: Final = struct.Struct(">BIII")  # version, incoming, outgoing, trains
_TALLY_VERSION: Final = 1


class Ledger:
    """Every change to a range's records goes through here."""

    def __init__(
        self,
        shared: Shared,
        instance: int,
        journal: Journal,
        allocator: TidAllocator,
        taken_over: bool,
    ) -> None:
        now_ms = shared.host.now_ms()
        self.shared = shared
        self.instance = instance
        self.journal = journal
        self.records = journal.records
        self.references = References(instance, shared.layout.instances.bit_length() - 1, now_ms)
        self.tenure = hash(shared.host.new_key()) & 0xFFFF_FFFF
        self.closed = False
        self.incoming = 0
        self.outgoing = 0
        self.trains = 0
        tally = self.records.get(TALLY_KEY)
        if tally is not None:
            _, self.incoming, self.outgoing, self.trains = _TALLY.unpack_from(tally)
        self._allocator = allocator
        # Idle dialogues have a wheel of their own: their mass expiry must not delay other timers.
        self._timers = Wheel(now_ms)
        self._idle = Wheel(now_ms)
        self._inherited = taken_over
        self._scan = Scan({}, now_ms)
        self._recounted = False
        journal.before_commit = self._store_tally

    def has_room(self, incoming: int, outgoing: int) -> bool:
        """Whether so many more dialogues of each kind can be open."""
        limits = self.shared.limits
        if self.incoming + incoming + self.outgoing + outgoing > self.shared.layout.references:
            return False
        if outgoing and self.outgoing + outgoing > limits.max_outgoing_dialogues:
            return False
        return not incoming or self.incoming + incoming <= limits.max_incoming_dialogues

    def allocate(self) -> int:
        """A free TID, or -1."""
        return self._allocator.allocate(self.records)

    def put(self, key: int, packed: bytes) -> None:
        old = self.records.get(key)
        if old is None:
            self._count(key, packed, 1)
        else:
            self._unschedule(key, old)
        self.journal.put(key, packed)
        if key > TALLY_KEY or not flags_of(packed) & QUEUED:  # queued inputs come before timers
            self._schedule(key, packed)

    def delete(self, key: int) -> None:
        old = self.records.get(key)
        if old is not None:
            self._unschedule(key, old)
            self._count(key, old, -1)
            self.journal.delete(key)

    def suspend(self, key: int) -> None:
        """Keep a record from coming due until it is next put."""
        self._unschedule(key, self.records[key])

    def due(self, now_ms: int) -> list[int]:
        """The keys that need attention, as many as one tick may serve."""
        self._schedule_inherited(now_ms)
        limits = self.shared.limits
        timers = self._paced(self._timers, now_ms, limits.timers_per_tick, "timers_per_tick")
        most = limits.idle_timeouts_per_tick
        return timers + self._paced(self._idle, now_ms, most, "idle_timeouts_per_tick")

    def _paced(self, wheel: Wheel, now_ms: int, most: int, setting: str) -> list[int]:
        keys = wheel.due(now_ms, most + 1)
        if len(keys) > most:
            self.shared.report(ServiceEvent.EXPIRY_DEFERRED, f"{setting} is {most}")
            keys.pop()
        return keys

    def _schedule_inherited(self, now_ms: int) -> None:
        if self._inherited:  # not before the first tick, as the first answers should not wait
            self._inherited = False
            self._scan = Scan(self.records, now_ms)
        for key in self._scan.take():
            packed = self.records.get(key)
            if packed is not None:
                self._schedule(key, packed)

    def _schedule(self, key: int, packed: bytes) -> None:
        deadline_ms = deadline_of(key, packed)
        if deadline_ms:
            self._wheel(key, packed).add(key, deadline_ms)

    def _unschedule(self, key: int, packed: bytes) -> None:
        self._wheel(key, packed).remove(key, deadline_of(key, packed))

    def _wheel(self, key: int, packed: bytes) -> Wheel:
        idle = key < TALLY_KEY and flags_of(packed) & (IDLE_NEXT | QUEUED) == IDLE_NEXT
        return self._idle if idle else self._timers

    def _count(self, key: int, packed: bytes, change: int) -> None:
        if key > TALLY_KEY:
            self.trains = max(0, self.trains + change)
        elif flags_of(packed) & OUTGOING:
            self.outgoing = max(0, self.outgoing + change)
        else:
            self.incoming = max(0, self.incoming + change)
        self._recounted = True

    def _store_tally(self) -> None:
        if self._recounted:
            self._recounted = False
            tally = _TALLY.pack(_TALLY_VERSION, self.incoming, self.outgoing, self.trains)
            self.journal.put(TALLY_KEY, tally)
