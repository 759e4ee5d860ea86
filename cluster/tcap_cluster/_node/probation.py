"""Keeping an input that killed its node from killing every successor.

Whatever the last owner had not committed is served again after a crash, and may have caused it. So
the new owner names each such input to the store before serving it. If it dies too, the next claim
finds that name, and the input is skipped. Inputs that came later are served without this.

The store remembers only a few names, so a skip is committed before anything else is tried.
"""

from typing import Final

from tcap_cluster._node.context import Context
from tcap_cluster._node.events import NodeEvent
from tcap_cluster._service.record import deadline_of
from tcap_cluster._traffic import Arrival
from tcap_replication.journal import Journal
from tcap_replication.keys import RangeKeys

PROBATION_MS: Final = 10_000  # long enough to find every overdue timer of a large range
CLOCK_MARGIN_US: Final = 10_000  # by which nodes can disagree on the store's time


class Probation:
    def __init__(
        self, context: Context, keys: RangeKeys, journal: Journal, suspects: frozenset[str]
    ) -> None:
        self._context = context
        self._journal = journal
        self._owner_key = keys.owner
        self._suspects = suspects
        self._inherited_until_us = context.clock.store_us() + CLOCK_MARGIN_US
        self._ends_ms = context.clock.local_ms() + PROBATION_MS
        self._trying = False
        self.awaits_commit = False

    def admits_arrival(self, arrival: Arrival) -> bool:
        if arrival.at_us > self._inherited_until_us:
            self.survived()
            return True
        return self.admits(f"message:{arrival.entry}:{arrival.serial}")

    def admits_timer(self, key: int) -> bool:
        record = self._journal.records.get(key)
        if record is None or deadline_of(key, record) * 1000 > self._inherited_until_us:
            self.survived()
            return True
        return self.admits(f"timer:{key}")

    def admits(self, name: str) -> bool:
        """Whether to serve this. If so, the store learns of it first; no reply is awaited."""
        if name in self._suspects:
            self._context.report(NodeEvent.INPUT_FATAL, name)
            self.survived()
            self.awaits_commit = True
            self._journal.after_commit(self._go_on)
            return False
        self._trying = True
        self._write("HSET", "trying", name)
        return True

    def survived(self) -> None:
        """Call this after serving, so that a death from another cause blames no input."""
        if self._trying:
            self._trying = False
            self._write("HDEL", "trying")

    def try_to_end(self) -> bool:
        if self._context.clock.local_ms() < self._ends_ms:
            return False
        self._write("HDEL", "suspects")
        return True

    def _go_on(self) -> None:
        self.awaits_commit = False

    def _write(self, command: str, *arguments: str) -> None:
        store = self._context.session.store
        store.call(self._owner_key, (command, self._owner_key, *arguments), lambda _: None)
        store.flush()
