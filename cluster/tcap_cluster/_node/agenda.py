"""Inputs that have left the inbox or the ordering hold, and wait for their step."""

from collections import deque
from typing import Final

from msgspec import msgpack

from tcap_cluster._traffic import Arrival, decode_arrivals
from tcap_replication.journal import Journal

RECORD_KEY: Final = -2


class Agenda:
    """A batch's mark stands for all of it, but slow handlers may need many turns to serve it.

    So what is left when a turn ends is a record of the range, where a new owner finds it.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        record = journal.records.get(RECORD_KEY)
        self.arrivals: deque[Arrival] = deque(() if record is None else decode_arrivals(record))

    def save(self) -> None:
        """Call this after changing `arrivals`, before the next commit."""
        if self.arrivals:
            self._journal.put(RECORD_KEY, msgpack.encode(list(self.arrivals)))
        else:
            self._journal.delete(RECORD_KEY)
