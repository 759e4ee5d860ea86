"""Serving messages in the order in which they reached the cluster, whichever node they reached."""

from bisect import insort
from operator import attrgetter
from typing import Final

from tcap_cluster._node.kept import keep, kept
from tcap_cluster._traffic import Arrival
from tcap_replication.journal import Journal

RECORD_KEY: Final = -1
HELD_MAX: Final = 4096  # past this, the oldest is served early

_by_time: Final = attrgetter("at_us")


class OrderHold:
    """Holds each message for a moment, so that one which was forwarded can get in front of it.

    What is held is a record of the range: the inbox has moved on, and a new owner must find it.
    """

    def __init__(self, journal: Journal, hold_ms: int) -> None:
        self._journal = journal
        self.hold_us = hold_ms * 1000
        self.held = kept(journal, RECORD_KEY)
        self._changed = False

    def add(self, arrival: Arrival, now_us: int) -> None:
        arrival.at_us = min(arrival.at_us, now_us)
        insort(self.held, arrival, key=_by_time)
        self._changed = True

    def next_due_us(self) -> int:
        return self.held[0].at_us + self.hold_us

    def take_due(self, now_us: int) -> list[Arrival]:
        """Whoever takes them must serve or store them before the next commit."""
        held = self.held
        count = max(0, len(held) - HELD_MAX)
        while count < len(held) and held[count].at_us + self.hold_us <= now_us:
            count += 1
        due, self.held = held[:count], held[count:]
        if self._changed or due:
            self._changed = False
            keep(self._journal, RECORD_KEY, self.held)
        return due
