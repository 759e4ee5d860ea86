"""Keeping a log short.

A pass appends every live record again, a few with each commit. Once it is over, nothing before its
first entry is needed, and the log is trimmed to there. A pass begins only when the log has grown by
about as much as the pass will add, so the log stays within a small multiple of the live records.
"""

from collections import deque
from typing import Final

from tcap_replication.entry import Position

GROWTH_MIN: Final = 4096  # records and messages between two passes, however few records live
STEP_MIN: Final = 256  # records appended again by one commit
STEP_REWRITING: Final = 2048
STEP_OCTETS: Final = 1 << 20  # ends a step early, once it has kept pace with the growth
RETENTION_MS: Final = 2000  # how far a follower may lag without starting over
PAUSE_MS: Final = 500  # from the start of one pass, or from a takeover, to the next pass


class Compaction:
    def __init__(self, records: dict[int, bytes], now_ms: int) -> None:
        self._records = records
        self._remaining: list[int] = []
        self._start: Position | None = None
        self._started_ms = now_ms
        self._growth = GROWTH_MIN + 2 * len(records)  # what earlier owners left is unknown
        self._step = STEP_MIN
        self._finished: deque[tuple[int, Position]] = deque()  # at most RETENTION_MS / PAUSE_MS
        self._trim_to: Position | None = None

    def is_passing(self) -> bool:
        return self._start is not None

    def is_due(self, now_ms: int) -> bool:
        return (
            self._start is None
            and self._growth >= GROWTH_MIN + 2 * len(self._records)
            and now_ms - self._started_ms >= PAUSE_MS
        )

    def begin(self, position: Position, now_ms: int, rewriting: bool) -> None:
        """Start a pass with the entry at `position`."""
        self._remaining = list(self._records)
        self._start, self._started_ms = position, now_ms
        self._growth = 0
        self._step = STEP_REWRITING if rewriting else STEP_MIN

    def add_to(self, changed: dict[int, bytes], growth: int, now_ms: int) -> None:
        """Add this commit's share of the pass. It keeps pace with the growth, so that it ends."""
        self._growth += growth
        if self._start is None:
            return
        records, remaining = self._records, self._remaining
        octets = 0
        for count in range(min(len(remaining), max(self._step, growth))):
            if octets >= STEP_OCTETS and count >= growth:
                break
            key = remaining.pop()
            record = records.get(key)
            if record is not None:
                changed[key] = record
                octets += len(record)
        if not remaining:
            self._finished.append((now_ms, self._start))
            self._start = None

    def trim_to(self, sent: Position, now_ms: int) -> Position | None:
        """Where the log may start. Messages not yet known to be `sent` are live, and stay."""
        finished = self._finished
        while finished and now_ms - finished[0][0] >= RETENTION_MS:
            self._trim_to = finished.popleft()[1]
        return None if self._trim_to is None else min(self._trim_to, sent)

    def trimmed_all(self) -> None:
        self._trim_to = None
