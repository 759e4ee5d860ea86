"""Keeping a warm copy of a range, and turning it into ownership."""

from collections.abc import Callable
from typing import Any, Final

from tcap_replication.claim import Grant, Outcome, Takeover, claim
from tcap_replication.entry import NOWHERE
from tcap_replication.keys import RangeKeys
from tcap_replication.replica import Replica, UnreadableLog
from tcap_replication.session import Session
from tcap_replication.store import StoreError

READ_OCTETS: Final = 2 << 20  # aimed at, so that applying one reply takes a few milliseconds
READ_ENTRIES_MIN: Final = 4  # more than the one claim that can lie between two commits
READ_ENTRIES_MAX: Final = 1024


class Follower:
    """Reads a range's log at every tick.

    Polling costs the store and this node far less than being woken by each commit would, and what
    is missing at a takeover is read then.
    """

    def __init__(
        self,
        session: Session,
        keys: RangeKeys,
        on_owned: Callable[[Grant, Replica], None],
        replica: Replica | None = None,
    ) -> None:
        self._session = session
        self._keys = keys
        self._on_owned = on_owned
        self.replica = replica or Replica()
        self._whole = replica is not None  # it has reached the end of the log once
        self._current_ms = self._heard_ms = session.clock.local_ms()
        self._entries = READ_ENTRIES_MIN
        self._reading = False
        self._claiming = False
        self._taking = False  # the claim on its way is more than a look at what the store lacks
        self._next_bid_ms = 0
        self._bidding = False
        self._grant: Grant | None = None
        self._closed = False

    def lag_ms(self) -> int:
        """How long ago the copy was last known to be current."""
        return self._session.clock.local_ms() - self._current_ms

    def is_ready(self) -> bool:
        """Whether it could take the range now, and with all of its records."""
        shelved = self.replica.shelved
        return (
            self._whole
            and (shelved is None or len(shelved) > 0)
            and self.lag_ms() < self._session.lease_ms
            and self._session.is_settled(self._keys.owner)
        )

    def is_needed(self) -> bool:
        """Whether it is taking the range, or may hold the only copy of it."""
        return self._claiming or self.is_taking()

    def is_taking(self) -> bool:
        """Whether it may become the owner without being asked again."""
        return self._taking or self._bidding or self._grant is not None

    def tick(self) -> None:
        self._read()
        # An owner commits several times a lease. Silence may mean that the store has lost entries.
        now_ms, lease_ms = self._session.clock.local_ms(), self._session.lease_ms
        silent = now_ms - self._heard_ms > lease_ms // 2
        if not silent:
            self._bidding = False
        elif self._whole and self.replica.position != NOWHERE and now_ms >= self._next_bid_ms:
            self._next_bid_ms = now_ms + lease_ms // 8
            self._claim(None)

    def take(self, takeover: Takeover | None) -> None:
        """Try once to become the owner. `takeover` is None if the store knows of no owner."""
        if self._whole and (takeover is None or self._session.is_settled(self._keys.owner)):
            self._claim(takeover)
            self._taking = self._claiming

    def close(self) -> None:
        self._closed = True

    def _read(self) -> None:
        if self._reading or self._closed:
            return
        self._reading = True
        count, grant = self._entries, self._grant
        asked_ms = self._session.clock.local_ms()
        command = ("XRANGE", self._keys.log, self.replica.next_id(), "+", "COUNT", count)
        self._session.store.call(
            self._keys.log, command, lambda reply: self._on_entries(reply, count, asked_ms, grant)
        )

    def _on_entries(self, reply: Any, count: int, asked_ms: int, grant: Grant | None) -> None:
        """`grant` is what we held when we asked: the log was closed to others by then."""
        self._reading = False
        if self._closed:
            return
        if isinstance(reply, StoreError):
            self._session.on_error(reply)
            return
        before = self.replica.position
        try:
            gapless = self.replica.apply(reply)
        except UnreadableLog as error:
            self._whole = False
            self._session.on_error(error)
            return
        if self.replica.position != before:
            self._heard_ms = self._session.clock.local_ms()
            octets = sum(len(fields[1]) for _, fields in reply)
            fitting = READ_OCTETS * len(reply) // octets
            self._entries = max(READ_ENTRIES_MIN, min(fitting, 4 * count, READ_ENTRIES_MAX))
        at_end = len(reply) < count
        if not gapless:
            self._start_over()
        elif at_end:
            self._whole = True
            self._current_ms = asked_ms
        if self._grant is not None and self.replica.position == self._grant.replay_to:
            self._finish(self._grant)
        elif gapless and at_end and grant is not None:
            self._grant = None  # the store has changed again since it granted the claim
        elif not (gapless and at_end) or self._grant is not None:
            self._read()

    def _start_over(self) -> None:
        self.replica = Replica()
        self._whole = False

    def _claim(self, takeover: Takeover | None) -> None:
        if self._claiming or self._grant is not None or self._closed:
            return
        self._claiming = True
        position = self.replica.position
        claim(self._session, self._keys, position, self._on_outcome, takeover=takeover)

    def _on_outcome(self, outcome: Outcome) -> None:
        self._claiming = self._taking = False
        self._bidding = outcome is None
        if self._closed or not isinstance(outcome, Grant):
            return
        if outcome.replay_to is None or outcome.replay_to == self.replica.position:
            self._finish(outcome)
            return
        if self.replica.position > outcome.replay_to:
            self._start_over()
        self._grant = outcome
        self._read()

    def _finish(self, grant: Grant) -> None:
        self.close()
        self._on_owned(grant, self.replica)
