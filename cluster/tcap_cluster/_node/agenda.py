"""Inputs that have left the inbox or the ordering hold, and wait for their step."""

from collections import deque
from typing import Final

from tcap_cluster._node.kept import keep, kept
from tcap_cluster._traffic import Arrival
from tcap_replication.journal import Journal

RECORD_KEY: Final = -2


class Agenda:
    """A batch's mark stands for all of it, but slow handlers may need many turns to serve it.

    So what is left when a turn ends is a record of the range, where a new owner finds it.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.arrivals: deque[Arrival] = deque(kept(journal, RECORD_KEY))

    def save(self) -> None:
        """Call this after changing `arrivals`, before the next commit."""
        keep(self._journal, RECORD_KEY, list(self.arrivals))
